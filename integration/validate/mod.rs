//! `validate`.

mod against;
mod baselines;
mod bounded;
mod causes;
mod findings;
mod orders;
mod outputs;
mod resources;
mod router_conduct;
mod stretched;
