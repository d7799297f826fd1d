//! `validate`.

mod baselines;
mod bounded;
mod causes;
mod findings;
mod orders;
mod outputs;
mod router_conduct;
