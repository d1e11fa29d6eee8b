//! Reference plants as blocks of a system.

use lstmcert_engine::plant::Plant;
use lstmcert_plant::PhReactor;

use crate::support::{Sandbox, assert_close, column, number, repository};

const PLANT: &str = "[plants.tank]\nname = 'ph'\ninputs = ['flow']\noutputs = ['pH']\n";

#[test]
fn a_plant_closes_a_loop_without_a_delay_and_gives_what_it_gives_alone() {
    for (every, rest) in [(1, 15.6), (2, 14.0)] {
        let sandbox = Sandbox::new();
        let start = if every == 1 { String::new() } else { format!("rest = {rest}") };
        sandbox.write(
            "loop.toml",
            format!(
                "sample_time = {}\nhorizon = 40\n[parameters]\ngoal = [6.5, 7.5]\n[signals]\n\
                 flow = '15.6 + goal - pH'\n{PLANT}every = {every}\n{start}",
                10 / every
            ),
        );
        let verify = "verify loop.toml --epsilon 0.1 --precision f64 --witness w.csv";
        assert!(number(&sandbox.json(verify, 0)["certificates"][0]["rounding"]) < 1e-12);
        let (run, mut alone, mut ph) = (sandbox.read("w.csv"), PhReactor.start(&[rest]), [0.0]);
        for (flows, found) in
            column(&run, "flow").chunks(every).zip(column(&run, "pH").chunks(every))
        {
            alone(&flows[..1], &mut ph);
            found.iter().for_each(|&found| assert_close(found, ph[0], 1e-9));
        }
    }
}

#[test]
fn the_example_gives_nearly_the_same_certificate_on_the_model_and_on_the_plant() {
    let sandbox = Sandbox::new();
    for name in ["ph.json", "ph_loop.toml", "ph_plant_loop.toml"] {
        sandbox.copy(repository("examples").join(name), name);
    }
    let both = sandbox.json("sweep ph_loop.toml ph_plant_loop.toml --epsilon 0.1 --out both.h5", 0);
    let overshoot = |at: usize| number(&both["certificates"][at]["measures"][0]["high"]);
    assert_ne!(overshoot(0), overshoot(1));
    assert_close(overshoot(0), overshoot(1), 0.1);
    sandbox.run("audit both.h5 --full --simd scalar", 0);
}

#[test]
fn a_plant_is_run_only_where_its_equations_hold() {
    let sandbox = Sandbox::new();
    let system = format!("sample_time = 10\nhorizon = 12\n[signals]\nflow = '10 - step'\n{PLANT}");
    sandbox.write("loop.toml", &system);
    let (_, warnings) = sandbox.run("verify loop.toml --safe pH=0:14 --epsilon 0.2", 1);
    assert!(warnings.contains("pH is not a number at step 6"), "{warnings}");
    for (text, cause) in [
        (system.replace("sample_time = 10", "sample_time = 1"), "steps every 10 s"),
        (system.replace("['flow']", "[1, 2]"), "the plant's inputs is 1"),
        (system.clone() + "rest = 2", "within"),
    ] {
        sandbox.write("loop.toml", text);
        sandbox.refuses("verify loop.toml", cause);
    }
}
