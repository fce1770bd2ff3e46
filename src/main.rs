fn main() -> std::process::ExitCode {
    isoquilt::run_command_line()
}
