# A regular LDPC code in the turbo loop.
code:                      # a frame is one codeword, unless `info_bits` asks for more
  type: ldpc
  length: 2400             # a regular (3, 6) code; or use your own, with `path: code.alist`
  iterations: 20
modulation: 16qam
channel: {type: static, response: [0.407, 0.815, 0.407]}
iterations: 6
early_stop: true
receivers: [ep, lmmse-wp, awgn]
ebn0_db: 3:0.5:14
stop: {frame_errors: 50, max_frames: 1000, min_ber: 1e-5}
