"""Pretrained speech encoders, run by ONNX Runtime on a graph that is built here from their safetensors weights."""
