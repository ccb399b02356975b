//! The `tropo` program. It is built from nothing but the library's public interface.

mod cli;

fn main() -> std::process::ExitCode {
    quieten_wayland();
    prefer_x11();
    cli::run()
}

/// On a server, Mesa's search for a Wayland display prints a harmless line that starts "error:".
#[expect(unsafe_code)]
fn quieten_wayland() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread has been started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// The windowing library would choose Wayland, where it hears of no file that is dropped on the window.
#[expect(unsafe_code)]
fn prefer_x11() {
    if cfg!(target_os = "linux") && cli::linux_display() == Some("X11") {
        for name in ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"] {
            // SAFETY: no other thread has been started yet.
            unsafe { std::env::remove_var(name) };
        }
    }
}
