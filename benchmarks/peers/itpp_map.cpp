// IT++'s log-MAP turbo equalizer: BPSK, the severe channel, (5,7), 4096 bits, 5 iterations, 4 dB.
// Prints information bits × iterations for each second, the final BER and the number of frames.
#include <itpp/itcomm.h>
#include <itpp/itsignal.h>

#include <chrono>
#include <iostream>

int main() {
    using namespace itpp;
    const int info_bits = 4096, iterations = 5, frames = 40;
    vec taps = "0.227 0.46 0.688 0.46 0.227";
    taps /= std::sqrt(taps * taps);
    const double variance = 1 / inv_dB(4.0);  // N0/2 at rate 1/2
    const ivec generators = "05 07";
    Convolutional_Code code;
    code.set_generator_polynomials(generators, 3);
    SISO siso;
    siso.set_generators(generators, 3);
    siso.set_map_metric("logMAP");
    siso.set_impulse_response(taps);
    siso.set_noise(variance);
    const int length = 2 * (info_bits + 2);
    const ivec order = sort_index(randu(length)), back = sort_index(order);

    BERC counter;
    const auto start = std::chrono::steady_clock::now();
    for (int frame = 0; frame < frames; ++frame) {
        const bvec bits = randb(info_bits);
        const vec sent = 1.0 - 2.0 * to_vec(code.encode_tail(bits)(order));
        const vec received = filter(taps, 1, sent) + std::sqrt(variance) * randn(length);
        vec prior = zeros(length), evidence, coded, decoded;
        for (int iteration = 0; iteration < iterations; ++iteration) {
            siso.equalizer(evidence, received, prior, false);
            siso.nsc(coded, decoded, SISO::threshold(evidence(back), 50), zeros(info_bits + 2), true);
            prior = SISO::threshold(coded(order), 50);
        }
        counter.count(bits, decoded.left(info_bits) > 0.0);  // IT++'s LLRs favour a 1
    }
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    std::cout << frames * info_bits * iterations / spent.count() << " " << counter.get_errorrate()
              << " " << frames << "\n";
}
