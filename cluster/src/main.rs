//! The `funneljit-cluster` program.

fn main() -> std::process::ExitCode {
    funneljit_cluster::command::main()
}
