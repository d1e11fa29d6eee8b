"""The commands on which two builds are compared.

A case is a list of commands that run one after another in a folder of their own, where the names in
`LINKS` stand for files of the repository. Each command must run in the last release.
"""

LINKS = {
    "ph.json": "examples/ph.json",
    "fixtures": "formats/tests/fixtures",
    "logs": "formats/tests/logs/fixtures",
    "stored": "cli/tests/results",
}

PH = "ph.json --horizon 300 --epsilon 0.05"
SHORT = "--horizon 60 --epsilon 0.1"
SAVED = "--out out.h5 --json"
LOG = "generate ph --samples 600 --seed 1 --out log.csv"

MODELS = [
    "fixtures/version_1.json",
    "fixtures/version_2.json",
    "fixtures/keras3/stacked.keras",
    "fixtures/keras3/hard.h5",
    "fixtures/keras3/skip.onnx",
    "fixtures/onnx/gru.onnx",
    "fixtures/onnx/rnn.onnx",
    "fixtures/onnx/relu.onnx",
    "fixtures/onnx/learned.onnx",
    "fixtures/onnx/states_out.onnx",
    "fixtures/pytorch/lightning.ckpt",
    "fixtures/pytorch/gru.safetensors",
    "fixtures/realtime/lstm.nam",
    "fixtures/realtime/skip.json",
]
FEW = "ph.json fixtures/onnx/gru.onnx fixtures/keras3/stacked.keras"

VERIFY = [
    "",
    "--safe pH=5:10",
    "--safe pH=6.5:7.5",
    "--safe pH=:8 --safe-radius 1.1",
    "--safe pH=6:8 --discard 3",
    "--bound paper --beta 1e-3 --joint",
    "--scenarios 130",
    "--range q3=13:17 --burn-in 40 --seed 7",
    "--range q3=15 --initial 0",
    "--amplitude 0.3 --initial 0.5",
    "--precision f32 --safe pH=6:8",
    "--precision f64 --safe pH=6:8",
    "--hold 3:9",
    "--class noise",
    "--class noise --deviation 0.3",
    "--class walk --rate 0.1",
    "--class multisine --tones 3 --period 10:100",
    "--reference ph",
    "--reference ph --precision f32 --discard 1",
    "--reference ph.json",
    "--window 300",
    "--window 8 --safe pH=6:8",
    "--window 8 --initial 0.1 --burn-in 10",
    "--window 8 --reference ph.json",
    "--threads 1 --simd scalar",
]
VERDICTS = [
    "--safe pH=0:14",
    "--safe pH=5:10",
    "--safe pH=5.8:9.1",
    "--safe pH=6.5:7.5",
    "--safe pH=6:8 --discard 2",
    "--safe-radius 3 --precision f64",
    "--safe pH=5:10 --window 8",
]
SETTLE = ["", "--past 50 --tolerance 0.01", "--class walk --precision f64", "--discard 2"]
STUDIES = [
    f"sweep {FEW} --horizon 60 --epsilon 0.2,0.05 --beta 1e-3,1e-6 --amplitude 0.5,1 --keep-peaks",
    f"sweep {FEW} {SHORT} --safe-radius 0.8 --discard 2 --joint",
    f"sweep {FEW} {SHORT} --safe-radius 0.8 --amplitude 0.1,1 --verdict-only",
    f"sweep {PH} absent.json --safe pH=5:10 --reference ph",
    f"sweep {PH} --safe pH=5:10 --bracket --budget 0.05",
    f"sweep {PH} --window 5 --precision f64 --keep-peaks",
    f"settle {PH} --past 100 --amplitude 0.5,1 --keep-peaks",
]
STORED = {
    "v1": ["sweep", "bracket", "reference"],
    "v2": ["sweep", "bracket", "settle", "verdict"],
}


def _sharded(study: str) -> list[str]:
    return [
        f"{study} --csv out.csv {SAVED}",
        f"{study} --resume {SAVED}",
        *(f"{study} --shard {index}/2 --out part-{index}.h5 --json" for index in range(2)),
        "merge part-0.h5 part-1.h5 --out merged.h5 --csv merged.csv --json",
    ]


def _of_model(model: str) -> list[str]:
    return [
        f"check {model} --json",
        f"verify {model} {SHORT} --safe-radius 1 --witness worst.csv {SAVED}",
        f"verify {model} {SHORT} --precision f64 --json",
        f"verify {model} {SHORT} --safe-radius 2 --verdict-only --json",
        f"simulate {model} worst.csv --state worst.csv --out run.csv --json",
        f"import {model} --out model.json --json",
    ]


CASES = [
    *([f"verify {PH} {flags} --keep-peaks --witness worst.csv {SAVED}"] for flags in VERIFY),
    *([f"verify {PH} {flags} --verdict-only {SAVED}"] for flags in VERDICTS),
    *([f"settle {PH} {flags} --witness pair.csv --csv out.csv {SAVED}"] for flags in SETTLE),
    *map(_sharded, STUDIES),
    *map(_of_model, MODELS),
    [LOG, f"verify {PH} --class recorded --log log.csv {SAVED}", "audit out.h5 --full --json"],
    [f"settle fixtures/version_2.json {SHORT} {SAVED}"],
    [f"sweep {FEW} {SHORT} --dry-run --json"],
    [f"bracket {PH} --budget 0.1 --safe pH=5:10 --witness worst.csv --json"],
    [f"bracket {PH} --budget 0.1 --safe pH=6.5:7.5 --json"],
    [f"bracket fixtures/onnx/gru.onnx {SHORT} --budget 0.1 --window 6 --json"],
    ["tail ph.json --horizon 100 --runs 20000 --epsilon 1e-3,1e-5 --witness worst.csv --json"],
    ["tail ph.json --horizon 100 --runs 20000 --epsilon 1e-4 --safe pH=5.8:9.1 --json"],
    ["tail ph.json --window 20 --runs 20000 --epsilon 1e-4 --class noise --precision f64 --json"],
    ["samples --epsilon 0.01,1e-6 --beta 1e-6,1e-9 --discard 2 --variables 2 --json"],
    ["samples --scenarios 5000 --beta 1e-6 --bound paper --json"],
    ["check ph.json --range q3=13:17 --require iss --json", "export ph.json --out m.onnx --json"],
    [f"inspect logs/{name} --json" for name in ["log.xlsx", "v7.mat", "v73.mat"]],
    [
        LOG,
        "simulate ph.json log.csv --compare --out run.csv --json",
        "train log.csv --inputs q3 --outputs pH --cells 2 --starts 1 --iterations 10 "
        "--out model.json --json",
    ],
    *(
        [
            *(f"audit stored/{version}/{name}.h5 --full --json" for name in names),
            f"merge stored/{version}/part-0.h5 stored/{version}/part-1.h5 {SAVED}",
        ]
        for version, names in STORED.items()
    ),
]

REFUSED = [
    "verify absent.json",
    "verify ph.json --epsilon 2",
    "verify ph.json --safe level=0:1",
    "verify ph.json --verdict-only",
    "verify fixtures/pytorch/bidirectional.safetensors",
    "merge stored/v2/part-0.h5 --out out.h5",
    "audit ph.json",
]
"""Commands that must go on exiting with 2."""
