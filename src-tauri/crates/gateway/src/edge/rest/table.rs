//! Routes whose description is built only when it is asked for, which saves a running gateway a megabyte.

use axum::Router;
use axum::routing::MethodRouter;
use utoipa::openapi::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use crate::edge::parts::EdgeParts;

#[derive(Default)]
pub struct Routes {
    pub(super) router: Router<EdgeParts>,
    pub(super) describers: Vec<fn() -> OpenApiRouter<EdgeParts>>,
}

impl Routes {
    pub(super) fn routes(mut self, more: Self) -> Self {
        self.describers.extend(more.describers);
        Self { router: self.router.merge(more.router), ..self }
    }

    /// One that the description leaves out.
    pub(super) fn route(self, path: &str, methods: MethodRouter<EdgeParts>) -> Self {
        Self { router: self.router.route(path, methods), ..self }
    }

    pub(super) fn describe(self) -> OpenApi {
        self.describers
            .into_iter()
            .map(|describe| describe())
            .fold(OpenApiRouter::default(), OpenApiRouter::merge)
            .into_openapi()
    }
}

/// Handlers of one path, each under the path and methods of its `#[utoipa::path]`.
macro_rules! routes {
    ($($handler:ident),+) => {{
        use utoipa_axum::PathItemExt;
        let mut all = Routes { describers: vec![|| {
            utoipa_axum::router::OpenApiRouter::default().routes(utoipa_axum::routes!($($handler),+))
        }], ..Routes::default() };
        $(for method in utoipa_axum::routes!(@path [methods()] of $handler) {
            let path = utoipa_axum::routes!(@path [path()] of $handler);
            all = all.route(&path, axum::routing::on(method.to_method_filter(), $handler));
        })+
        all
    }};
}
pub(super) use routes;
