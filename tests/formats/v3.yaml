info_bits: 200
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
receivers: [lmmse-wp, mfb]
ebn0_db: [2, 6]
precision: double
stop: {frames: 20}
exit: {snr_db: 6, frames: 4, samples: 5}
sweep: {iterations: [1, 2]}
