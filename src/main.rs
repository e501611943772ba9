//! The `trunkwatch` command.

fn main() -> std::process::ExitCode {
    trunkwatch::main()
}
