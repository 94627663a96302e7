//! The styles, the script and the icon, which are built into the binary.

use std::future::ready;
use std::sync::LazyLock;

use actix_web::http::{Method, header};
use actix_web::{HttpResponse, web};

use crate::http::resource;
use crate::ids;

const ASSETS: [(&str, &str, &str); 4] = [
    ("base.css", "text/css; charset=utf-8", include_str!("assets/base.css")),
    ("parts.css", "text/css; charset=utf-8", include_str!("assets/parts.css")),
    ("app.js", "text/javascript; charset=utf-8", include_str!("assets/app.js")),
    ("icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
];

/// A hash of the assets. It is part of their addresses, so browsers may cache them for ever.
pub static VERSION: LazyLock<String> =
    LazyLock::new(|| hex::encode(ids::digest::<6>(&ASSETS.map(|(.., text)| text.as_bytes()))));

pub fn mount(config: &mut web::ServiceConfig, prefix: &str) {
    for (name, content_type, text) in ASSETS {
        let route = web::to(move || ready(serve(content_type, text)));
        config.service(resource(&format!("{prefix}/assets/{name}"), [(Method::GET, route)]));
    }
}

fn serve(content_type: &'static str, text: &'static str) -> HttpResponse {
    HttpResponse::Ok()
        .content_type(content_type)
        .insert_header((header::CACHE_CONTROL, "public, max-age=31536000, immutable"))
        .insert_header((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .body(text)
}
