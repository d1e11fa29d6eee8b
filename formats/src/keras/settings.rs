//! The settings of each layer that are implemented, or known to change nothing at inference.

use serde_json::Value;

use super::config::Layer;

/// Every layer has these. Its `dtype` is judged where it is run.
const OF_ANY_LAYER: &str = "name trainable dtype autocast dynamic batch_shape batch_input_shape";
/// Settings with these endings act only in training.
const OF_TRAINING: [&str; 3] = ["_initializer", "_regularizer", "_constraint"];

/// Classes, and settings that they all have. Those of Keras 2 and 3 stand together.
const UNDERSTOOD: &[(&str, &str)] = &[
    ("Sequential Functional Model", "layers input_layers output_layers build_input_shape"),
    ("InputLayer", "sparse ragged optional"),
    // `unroll`, `implementation` and the others choose how the same function is computed. No layer
    // that is read makes a mask.
    (
        "LSTM GRU SimpleRNN RNN CuDNNLSTM CuDNNGRU",
        "return_sequences return_state go_backwards stateful time_major unroll use_cudnn \
         zero_output_for_mask input_dim input_length",
    ),
    (
        "LSTM GRU SimpleRNN LSTMCell GRUCell SimpleRNNCell CuDNNLSTM CuDNNGRU",
        "units activation use_bias dropout recurrent_dropout seed implementation \
         enable_caching_device",
    ),
    ("LSTM LSTMCell CuDNNLSTM", "recurrent_activation unit_forget_bias"),
    ("GRU GRUCell", "recurrent_activation reset_after"),
    ("RNN", "cell"),
    ("StackedRNNCells", "cells"),
    ("TimeDistributed", "layer"),
    // A low-rank adaptation is added to the kernel when it is saved.
    ("Dense", "units activation use_bias lora_rank lora_alpha"),
    ("Activation", "activation"),
    ("ReLU", "max_value negative_slope threshold"),
    ("LeakyReLU LeakyRelu", "negative_slope alpha"),
    ("PReLU", "shared_axes"),
    ("ELU Elu", "alpha"),
    ("Clip", "x_min x_max"),
    ("Rescaling", "scale offset"),
    ("Normalization", "axis invert mean variance"),
    (
        "BatchNormalization BatchNormalizationV1",
        "axis epsilon center scale momentum fused synchronized renorm renorm_clipping \
         renorm_momentum",
    ),
    (
        "Dropout SpatialDropout1D AlphaDropout GaussianDropout GaussianNoise",
        "rate stddev noise_shape seed",
    ),
    ("ActivityRegularization", "l1 l2"),
    ("Flatten", "data_format"),
    ("Reshape", "target_shape"),
    ("Cropping1D", "cropping"),
    ("Concatenate Squeeze ExpandDims Take", "axis"),
    ("TFOpLambda SlicingOpLambda", "function"),
];

/// A description of each setting that is not understood, in `layer` and the layers inside it.
pub(super) fn unknown(layer: &Layer) -> Vec<String> {
    let settings = layer.config.as_object().into_iter().flatten();
    let own = settings.filter(|(key, value)| !value.is_null() && !is_understood(layer.class, key));
    let own = own.map(|(key, _)| format!("{} in {layer}", layer.shown(key)));

    let lists = [layer.config, &layer.config["layers"], &layer.config["cells"]];
    let members = lists.into_iter().filter_map(Value::as_array).flatten();
    let inner = members.chain(["cell", "layer", "activation"].map(|key| &layer.config[key]));
    own.chain(inner.filter(|it| it.is_object()).flat_map(|it| unknown(&Layer::new(it)))).collect()
}

fn is_understood(class: &str, key: &str) -> bool {
    let has = |list: &str, word: &str| list.split_whitespace().any(|known| known == word);
    has(OF_ANY_LAYER, key)
        || OF_TRAINING.iter().any(|ending| key.ends_with(ending))
        || UNDERSTOOD.iter().any(|(classes, keys)| has(classes, class) && has(keys, key))
}
