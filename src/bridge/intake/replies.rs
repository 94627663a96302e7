//! Answers many waiting tasks from another thread. Waking each from there would cost a system call apiece.

use foldhash::HashMap;
use tokio::runtime::Handle;
use tokio::sync::oneshot;

pub struct Reply<T> {
    runtime: Handle,
    sender: oneshot::Sender<T>,
}

/// Call it in the task that will wait.
pub fn channel<T>() -> (Reply<T>, oneshot::Receiver<T>) {
    let (sender, receiver) = oneshot::channel();
    (Reply { runtime: Handle::current(), sender }, receiver)
}

/// Gives each runtime one task, which hands out its answers.
pub fn send_all<T: Send + 'static>(answers: impl Iterator<Item = (Reply<T>, T)>) {
    let (mut by_runtime, count) = (HashMap::default(), answers.size_hint().0);
    for (Reply { runtime, sender }, answer) in answers {
        let (_, share) = by_runtime.entry(runtime.id()).or_insert_with(|| (runtime, Vec::with_capacity(count)));
        share.push((sender, answer));
    }
    for (runtime, share) in by_runtime.into_values() {
        runtime.spawn(async move {
            for (sender, answer) in share {
                let _task_may_have_left = sender.send(answer);
            }
        });
    }
}
