//! Keeps the device's errors in coverage work from ending the app's rendering.
//!
//! Metal and FXC compile when a pipeline is created, and memory runs out when a buffer is. Bevy
//! hands both to the app's [`RenderErrorHandler`], which by default quits. So one is put in front
//! of it that takes the errors about this pass's objects, which it knows by their labels.
//!
//! Error scopes cannot do this. As Bevy builds wgpu, all threads share one stack of them, and one
//! that overlaps a shader that Bevy compiles in the background panics.

use bevy::prelude::*;
use bevy::render::error_handler::{ErrorType, RenderError, RenderErrorHandler, RenderErrorPolicy};

use super::Engines;

/// The label of every object of this pass begins so.
pub const LABEL_PREFIX: &str = "itm_";

type Handler = for<'a> fn(&'a RenderError, &'a mut World, &'a mut World) -> RenderErrorPolicy;

/// The handler that gets all other errors.
#[derive(Resource, Default)]
pub struct AppHandler(Option<Handler>);

/// In every frame, since an app may set its own at any time.
pub fn intercept(handler: Option<ResMut<RenderErrorHandler>>, mut of_app: ResMut<AppHandler>) {
    if let Some(mut handler) = handler
        && !std::ptr::fn_addr_eq(handler.0, handle as Handler)
    {
        of_app.0 = Some(std::mem::replace(&mut handler.0, handle));
    }
}

#[inline(never)]
fn handle(error: &RenderError, main: &mut World, render: &mut World) -> RenderErrorPolicy {
    let text = match (&error.ty, &error.source) {
        (ErrorType::OutOfMemory, Some(source)) => format!("Out of memory. {}", **source),
        _ => error.description.clone(),
    };
    if error.source.is_some()
        && text.contains(&format!("'{LABEL_PREFIX}"))
        && let Some(mut engines) = render.get_resource_mut::<Engines>()
    {
        engines.device_error = Some(text);
        return RenderErrorPolicy::Ignore;
    }
    // It is taken meanwhile, in case it wraps this one in turn.
    let of_app = main.get_resource_mut::<AppHandler>().and_then(|mut of_app| of_app.0.take());
    let policy = of_app.unwrap_or(RenderErrorHandler::default().0)(error, main, render);
    main.insert_resource(AppHandler(of_app));
    policy
}
