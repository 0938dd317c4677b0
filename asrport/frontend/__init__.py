"""Front ends: feature extraction from audio (MFCC, PLP, filterbanks and pretrained encoders), and augmentation."""
