// IT++'s chain: LTE's turbo code with k = 6144, 8 log-MAP iterations, BPSK, Eb/N0 = 0.25 dB.
// Prints information bits for each second, the FER and the number of frames.
#include <itpp/itcomm.h>

#include <chrono>
#include <iostream>

int main() {
    using namespace itpp;
    const int k = 6144, frames = 150;
    const double n0 = 3 / inv_dB(0.25);
    const ivec generators = "013 015";
    Turbo_Codec code;
    code.set_parameters(generators, generators, 4, lte_turbo_interleaver_sequence(k), 8, "LOGMAP");
    code.set_awgn_channel_parameters(1, n0);

    int errors = 0;
    const auto start = std::chrono::steady_clock::now();
    for (int frame = 0; frame < frames; ++frame) {
        const bvec bits = randb(k);
        bvec coded, decoded;
        code.encode(bits, coded);
        code.decode(1.0 - 2.0 * to_vec(coded) + std::sqrt(n0 / 2) * randn(coded.size()), decoded);
        errors += decoded != bits;
    }
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    std::cout << frames * k / spent.count() << " " << double(errors) / frames << " " << frames << "\n";
}
