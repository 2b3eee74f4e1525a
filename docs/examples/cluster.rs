//! Usage: cluster DATA N_FEATURES MODEL [N_CLUSTERS]
//!
//! DATA holds numbers separated by white space, row after row. With N_CLUSTERS, this fits a model
//! and saves it to MODEL. It then loads MODEL and prints each row's label and outlier score.

use std::error::Error;
use std::process::ExitCode;

use odclust::{Model, Options, Rows, Runtime, cluster};

fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let [data, n_features, model_path, n_clusters @ ..] = arguments else {
        return Err("usage: cluster DATA N_FEATURES MODEL [N_CLUSTERS]".into());
    };
    let text = std::fs::read_to_string(data)?;
    let values: Vec<f64> = text.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let rows = Rows::new(&values, n_features.parse()?)?;
    let runtime = Runtime::new();

    if let Some(n_clusters) = n_clusters.first() {
        let fit = cluster(rows, None, n_clusters.parse()?, &Options::default(), &runtime)?;
        for warning in &fit.warnings {
            eprintln!("warning: {warning}");
        }
        fit.model.save(model_path)?;
    }

    let model = Model::load(model_path)?;
    let scores = model.outlier_scores(rows, &runtime)?;
    for (label, score) in model.predict(rows, &runtime)?.into_iter().zip(scores) {
        println!("{label} {score}");
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let Err(error) = run(&arguments) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
