"""Training recipes that several models take from one paper."""

from jaxeeg.training.recipe import Optimizer, Recipe

EEGDENOISENET = Recipe(
    optimizer=Optimizer("rmsprop", 5e-5, beta2=0.9, epsilon=1e-7), batch_size=40, epochs=50
)
MULTIRES = Recipe(
    optimizer=Optimizer("adam", 5e-4, epsilon=1e-7), epochs=500, patience=20, plateau=10
)
GCTNET = Recipe(
    objective="least_squares",
    optimizer=Optimizer("adam", 1e-4, 0.5, 0.9),
    critic_optimizer=Optimizer("adam", 1e-4),
    batch_size=128,
    epochs=200,
)
IC_UNET = Recipe(
    optimizer=Optimizer("sgd", 0.01, weight_decay=5e-4, schedule="step"), batch_size=128, epochs=60
)
# Ours, for the multichannel `small` presets: the papers' settings barely move in minutes.
MULTICHANNEL_SMALL = Recipe(
    optimizer=Optimizer("muon", 4e-3, 0.9, 0.99, 1e-8, 0.05, "cosine", 50, clip_norm=1.0),
    batch_size=16,
    steps=500,
)
