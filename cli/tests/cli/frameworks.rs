//! ONNX and Keras files through the commands.
