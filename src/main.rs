#[global_allocator]
static ALLOCATOR: dtn_cosim::Allocator = dtn_cosim::Allocator;

fn main() -> std::process::ExitCode {
    dtn_cosim::main()
}
