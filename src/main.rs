fn main() -> std::process::ExitCode {
    dtn_cosim::main()
}
