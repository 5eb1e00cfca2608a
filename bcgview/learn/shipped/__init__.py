"""The making of the shipped `bilstm`, `window` and `cnn-rf`: python -m bcgview.learn.shipped"""
