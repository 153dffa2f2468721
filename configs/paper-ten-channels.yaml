# Ten random 5-tap channels with 64-QAM.
info_bits: 36000
code: {type: convolutional, generators: [5, 7]}
modulation: 64qam
channel: {type: rayleigh-set, count: 10, taps: 5}   # the paper does not list its own ten
iterations: 20
early_stop: true
receivers: [lmmse-wp, lmmse-eg, awgn]
ebn0_db: 8:0.5:14
stop: {frames: 200}
plot: {iterations: [1, 3, 10, 20, lmmse-eg=best, awgn=last]}
