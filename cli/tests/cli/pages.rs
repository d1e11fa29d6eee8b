use lstmcert_formats::model_to_json;

use crate::lag::{self, Noise, POLE, csv};
use crate::support::{Sandbox, number, repository};

#[track_caller]
fn assert_in_order(text: &str, pieces: &[&str]) {
    let mut rest = text;
    for piece in pieces {
        rest = rest.split_once(piece).unwrap_or_else(|| panic!("{piece:?} is missing, or early")).1;
    }
}

#[test]
fn the_page_and_the_terminal_begin_with_what_is_claimed_and_end_with_the_method() {
    let sandbox = Sandbox::new();
    let command = "verify ph.json --safe pH=5:10 --horizon 300 --out c.h5";
    let found = &sandbox.json(command, 0)["certificates"][0];
    let margin = ((10.0 - number(&found["range"][0]["high"])) * 100.0).floor() / 100.0;
    let text = sandbox.run(command, 0).0;
    assert!(text.starts_with("Verdict     safe"));
    assert_in_order(&text, &["Model", "pH at most 10", "Guarantee", "Fit", "Assumes", "Radius"]);

    sandbox.run("report c.h5", 0);
    let page = sandbox.read("c.html");
    let pieces = [
        "The model met every limit in all 1375 simulated runs",
        "What was checked",
        found["sha256"].as_str().unwrap(),
        "held for 300 to 2000 s",
        "3000 s (50 minutes)",
        "pH at most 10",
        &format!("<td>{margin}"),
        "certified",
        "With confidence 99.9999%, at least 99% of runs",
        "fit to the plant is unknown",
        "What is not covered",
        "The worst run",
        "<h2>Method",
        "lstmcert audit c.h5 --full",
    ];
    assert_in_order(&page, &pieces);
    let claims = page.split("The worst run").next().unwrap();
    assert!(["Ranking", "radius", "normalised", "ε"].iter().all(|word| !claims.contains(word)));
}

#[test]
fn several_results_make_one_page_whose_commands_repeat_them() {
    let sandbox = Sandbox::new();
    sandbox.write("lag.json", model_to_json(&lag::model(POLE, 1.0 - POLE)));
    sandbox.write("log.csv", csv(&Noise(1).record(300, |_| 0.01)));
    let commands = [
        "verify lag.json --safe y=:2 --range u=-1:0.5 --hold 3:9 --horizon 60 --epsilon 0.05 \
         --seed 7 --require low=y>-2 --measure highest(y)",
        "settle lag.json --horizon 200 --hold 3:9 --epsilon 0.1",
        "validate lag.json log.csv --warm-up 0 --ahead 9 --spacing 1 --within y=3 --missing=-9",
    ];
    let run = |command: &str| {
        let mut found = sandbox.json(command, 0);
        found["speed"].take();
        found
    };
    let found = [0, 1, 2].map(|at| run(&format!("{} --out {at}.h5", commands[at])));
    sandbox.run("report 2.h5 0.h5 1.h5 --out all.html", 0);
    let page = sandbox.read("all.html");
    assert_in_order(
        &page,
        &["Safe", "Forgets its past", "Error within limits", "What was checked"],
    );
    assert!(page.contains("against the steps ahead") && !page.contains("is unknown"));

    let shown = page.split("<pre>").nth(1).unwrap().split("</pre>").next().unwrap();
    let shown = shown.replace("&#x27;", "").replace("&gt;", ">").replace("lstmcert ", "");
    assert_eq!(shown.lines().map(run).collect::<Vec<_>>(), found);

    sandbox.run("verify ph.json --horizon 50 --out other.h5", 0);
    sandbox.refuses("report other.h5 2.h5 --out mixed.html", "different models");
    sandbox.run("sweep lag.json ph.json --horizon 50 --out both.h5", 0);
    sandbox.refuses("report both.h5 2.h5 --out mixed.html", "--model");
    assert!(!sandbox.path("mixed.html").exists());
    sandbox.run("report both.h5 2.h5 --model lag.json --out mixed.html", 0);
}

#[test]
fn a_system_is_shown_with_the_results_of_its_networks() {
    let sandbox = Sandbox::new();
    for name in ["ph.json", "ph_loop.toml"] {
        sandbox.copy(repository(&format!("examples/{name}")), name);
    }
    sandbox.run("verify ph_loop.toml --epsilon 0.2 --out loop.h5", 0);
    sandbox.run("settle ph.json --epsilon 0.2 --horizon 400 --out network.h5", 0);
    sandbox.run("report network.h5 loop.h5 --out page.html", 0);
    let pieces =
        ["the system ph_loop.toml", "Its network <b>ph.json", "gain is", "in_band", "Method"];
    assert_in_order(&sandbox.read("page.html"), &pieces);
}
