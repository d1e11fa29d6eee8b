use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, number, repository};
use crate::sweep::{checksum, with_models};

/// With the stored campaign as `campaigns/fleet.toml`.
fn with_fleet() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(repository("cli/tests/campaigns/version_1.toml"), "campaigns/fleet.toml");
    sandbox.copy(sandbox.path("ph.json"), "models/ph.json");
    sandbox
}

/// The certificates of a `group`, without what says where they came from.
fn certificates(document: &Value, group: Value) -> Vec<Value> {
    let all = document["certificates"].as_array().unwrap().iter();
    let anonymous = |mut cell: Value| {
        cell["model"].take();
        cell["group"].take();
        cell
    };
    all.filter(|cell| cell["group"] == group).cloned().map(anonymous).collect()
}

#[test]
fn each_group_is_what_a_sweep_with_its_flags_gives() {
    let sandbox = with_fleet();
    let campaign = sandbox.json("sweep campaigns/fleet.toml --csv fleet.csv", 1);
    sandbox.run("import ph.json --inputs flow --outputs acidity --out renamed.json", 0);
    let shared = "--epsilon 0.2,0.05 --horizon 60 --seed 3 --safe-radius 10";
    for (group, flags, code) in [
        ("reactor", "ph.json --amplitude 0.2,1 --safe pH=6:", 1),
        ("renamed", "renamed.json --hold 5:20 --range flow=13:16 --safe acidity=0:14", 0),
    ] {
        let alone = sandbox.json(&format!("sweep {flags} {shared}"), code);
        assert_eq!(certificates(&campaign, json!(group)), certificates(&alone, Value::Null));
        assert_eq!(campaign["groups"][group], alone["settings"]);
    }
    assert_eq!(campaign["certificates"][0]["model"], "../models/ph.json");
    assert!(campaign["settings"]["safe"].is_null() && campaign["settings"]["seed"] == 3);
    let last = &campaign["certificates"][5];
    let origin = format!(",renamed,{},", last["sha256"].as_str().unwrap());
    assert!(sandbox.read("fleet.csv").lines().nth(6).unwrap().contains(&origin));
}

#[test]
fn a_group_overrules_a_flag_which_overrules_the_top_but_limits_add_up() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "fleet.toml",
        "horizon = 20\nseed = 5\nburn_in = 2\nmodels = 'ph.json'\nsafe = { pH = [1, 20] }\n\
         [groups.own]\nseed = 7\nsafe = { pH = [2, 30] }\nsafe_radius = 50\n[groups.bare]",
    );
    let groups =
        &sandbox.json("sweep fleet.toml --seed 0 --safe pH=0:14 --safe-radius 60", 0)["groups"];
    let settings = |name: &str| {
        let group = &groups[name];
        json!([group["seed"], group["burn_in"], group["safe"], group["safe_radius"]])
    };
    assert_eq!(settings("own"), json!([7, 2, [{"name": "pH", "low": 2.0, "high": 14.0}], 50.0]));
    assert_eq!(settings("bare"), json!([0, 2, [{"name": "pH", "low": 1.0, "high": 14.0}], 60.0]));
}

#[test]
fn requirements_add_up_too() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "fleet.toml",
        "horizon = 20\nmodels = 'ph.json'\nrequire = { top = 'pH < 99' }\n\
         [groups.own]\nrequire = 'own=pH > 99'\n[groups.bare]",
    );
    let campaign = sandbox.json("sweep fleet.toml --require flag=pH>-9 --csv fleet.csv", 1);
    let names = |at: usize| -> Value {
        let requirements = campaign["certificates"][at]["requirements"].as_array().unwrap();
        requirements.iter().map(|it| it["name"].clone()).collect()
    };
    assert_eq!([0, 1].map(names), [json!(["top", "flag", "own"]), json!(["top", "flag"])]);
    assert_eq!(campaign["counts"]["unsafe"], 1);
}

#[test]
fn a_joint_confidence_counts_every_group() {
    let sandbox = with_fleet();
    let campaign = sandbox.json("sweep campaigns/fleet.toml --joint --beta 0.24", 1);
    // Six certificates of four statements each.
    assert_close(number(&campaign["joint_confidence"]), 0.76, 1e-12);
    for cell in campaign["certificates"].as_array().unwrap() {
        assert_close(number(&cell["beta"]), 0.01, 1e-15);
    }
}

#[test]
fn a_campaign_is_stored_sharded_resumed_audited_and_reported_as_one() {
    let sandbox = with_models();
    sandbox.write(
        "fleet.toml",
        "horizon = 30\nepsilon = 0.1\n\
         [groups.wide]\nmodels = ['models', 'absent.json']\namplitude = [0.5, 1]\nsafe_radius = 1.2\n\
         [groups.\"<plant>\"]\nmodels = ['models/a']\nreference = 'ph'\nepsilon = [0.3, 0.02]",
    );
    for peaks in ["", "--keep-peaks"] {
        let command = format!("sweep fleet.toml {peaks}");
        let whole = sandbox.json(&format!("{command} --out whole.h5"), 2);
        assert_eq!(whole["failures"][0]["group"], "wide");
        for index in 0..3 {
            sandbox.run(&format!("{command} --shard {index}/3 --out {index}.h5"), 2);
        }
        sandbox.run("merge 0.h5 1.h5 2.h5 --out merged.h5", 2);
        assert_eq!(checksum(&sandbox, "merged.h5"), checksum(&sandbox, "whole.h5"));
        assert!(
            sandbox.run(&format!("{command} --out whole.h5 --resume"), 2).1.contains("complete")
        );
        assert_eq!(sandbox.json("audit merged.h5 --full", 0)["certificates"], 6);
        assert_eq!(sandbox.json("show merged.h5", 2)["certificates"], whole["certificates"]);
    }
    sandbox.refuses(
        "sweep fleet.toml --seed 1 --out whole.h5 --resume",
        "in the group wide, the seed",
    );
    sandbox.run("report whole.h5", 0);
    let page = sandbox.read("whole.html");
    assert!(page.contains("Group wide") && page.contains("Group &lt;plant&gt;"));
    assert_eq!(page.matches("<details").count(), 3);
    assert_eq!(page.matches("id=\"model-2\"").count(), 1);
}

#[test]
fn a_mistake_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    for (lines, cause) in [
        ("epsilom = 0.1", "fleet.toml, line 4: unknown key `epsilom`; did you mean `epsilon`?"),
        ("joint = true", "line 4: `joint` counts every group"),
        ("threads = 2", "line 4: `threads` is about one run"),
        ("horizon = 'long'", "line 4: horizon: invalid type"),
        ("epsilon = 2", "line 4: epsilon"),
        ("safe = { pH = [inf, 3] }", "line 4"),
        ("amplitude = nan", "line 4"),
        ("past = 10", "line 4: unknown key `past`"),
        ("seed = ", "line 4"),
        (
            "[groups.one.import]\ninput = ['u']",
            "line 5: unknown key `input`; did you mean `inputs`?",
        ),
        ("rate = 0.1", "line 2: the group one: --rate applies only to"),
        ("budget = 1", "only with `bracket = true`"),
        ("[groups.two]", "line 4: the group two: give its `models`"),
        ("[groups.'a/b']", "line 4: a group needs a name"),
    ] {
        sandbox.write(
            "fleet.toml",
            format!("version = 1\n[groups.one]\nmodels = ['ph.json']\n{lines}"),
        );
        sandbox.refuses("sweep fleet.toml", cause);
    }
    sandbox.refuses("sweep fleet.toml ph.json", "give nothing beside it");
    sandbox.write("fleet.toml", "version = 2\nmodels = ['ph.json']");
    sandbox.refuses("sweep fleet.toml", "line 1: its version is 2");
}
