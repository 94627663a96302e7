//! The routes under `/v1`.

mod account;
mod feeds;
pub mod headshotpro;
mod hooks;
mod objects;
mod sources;

use super::{Endpoint, endpoints};

pub fn all() -> Vec<Endpoint> {
    endpoints![
        feeds::trigger,
        feeds::events,
        feeds::event,
        objects::list,
        objects::get,
        objects::erase,
        account::me,
        account::keys,
        account::add_key,
        account::revoke_key,
        sources::providers,
        sources::list,
        sources::add,
        sources::get,
        sources::change,
        sources::delete,
        sources::set_secret,
        sources::reveal_secret,
        sources::recover,
        sources::send_test,
        sources::rejections,
        sources::accept_rejection,
        hooks::list,
        hooks::subscribe,
        hooks::get,
        hooks::unsubscribe,
        hooks::replay,
        hooks::deliveries,
        hooks::retry,
    ]
}
