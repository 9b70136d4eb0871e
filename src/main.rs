//! The `riftscan` command.

fn main() -> std::process::ExitCode {
    // With no display, the layer in which Mesa picks a desktop's GPU prints two false "error:" lines.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
    riftscan::cli::main(std::env::args_os()).into()
}
