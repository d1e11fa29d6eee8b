use crate::support::{Sandbox, column, number};

#[test]
fn the_paper_is_reproduced_in_one_command() {
    let sandbox = Sandbox::new();
    let run = sandbox.json("paper --out new/paper", 0);
    assert!(
        number(&run["validation"]["fit"]) >= 99.5
            && number(&run["validation"]["fit_centered"]) >= 99.0,
        "{run}"
    );
    let bounds = run["bounds"].as_array().unwrap();
    assert_eq!(bounds.len(), 10);
    for bound in bounds {
        let [model, found, proven, later, plant] =
            ["lstm", "found", "proven", "lstm_after_burn_in", "plant"]
                .map(|key| number(&bound[key]));
        assert!(later <= model && model <= found + 1e-12 && found <= proven, "{bound}");
        assert!((later / plant - 1.0).abs() <= 0.1, "{bound}");
    }

    let rows = ["training", "validation"]
        .map(|name| column(&sandbox.read(&format!("new/paper/{name}.csv")), "pH").len());
    assert_eq!(rows, [4400, 2250]);
    assert_eq!(sandbox.read("new/paper/report.html").matches("<svg").count(), 6);
    sandbox.run("check new/paper/model.json --require paper", 0);
    sandbox.run("audit new/paper/bounds-after-burn-in.h5", 0);
    let again = sandbox.json("verify new/paper/model.json --bound paper --amplitude 0.7", 0);
    assert_eq!(
        (&again["certificates"][0]["scenarios"], &again["certificates"][0]["radius"]),
        (&2964.into(), &bounds[6]["lstm"])
    );
}
