# The severe channel's EXIT chart, near its threshold.
info_bits: 40000
code: {type: convolutional, generators: [5, 7]}
modulation: 16qam
channel: {type: static, response: [0.227, 0.46, 0.688, 0.46, 0.227]}
iterations: 20
receivers: [lmmse-wp]
ebn0_db: [12, 15]
stop: {frames: 32}
exit: {frames: 32}
plot: {kind: exit}
