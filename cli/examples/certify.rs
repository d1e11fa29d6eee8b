//! Certifies a model from Rust: `cargo run --example certify -- examples/ph.json`.

use lstmcert_engine::{Settings, Study};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a model file")?;
    let mut settings = Settings::default();
    settings.safe_radius = Some(1.5);

    let mut study = Study::new(settings)?;
    study.add(&path, lstmcert_formats::read_model(path.as_ref())?)?;
    for (case, certificate) in study.run()?.certificates() {
        println!("Radius {:.4}. {}", certificate.radius, case.statement(certificate));
    }
    Ok(())
}
