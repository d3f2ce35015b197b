// Prints the table in docs/race.md: the race coder's bits per token above the ideal, without the
// gate and with it, on made-up rows.
#include <fmt/core.h>

#include "support/rows.hpp"

int main() {
  using namespace driftzip;
  constexpr std::size_t kTokens = 10'000;
  std::vector<test::Message> texts;
  test::Random random(1);
  fmt::print("| Margin | Beam |");
  for (const double confidence : {-2.0, 1.0, 5.0}) {
    texts.push_back(test::make_text(confidence, 1024, kTokens, random));
    fmt::print(" Ideal {:.2f} |", texts.back().ideal_bits() / kTokens);
  }
  fmt::print("\n|---|---|---|---|---|\n");
  for (const auto& [margin, beam] : {std::pair{0.1, 256}, {0.1, 2048}, {0.25, 256}, {0.8, 256}}) {
    fmt::print("| {} | {} |", margin, beam);
    for (const test::Message& text : texts) {
      const auto excess = [&, margin = margin, beam = beam](bool gate) {
        const std::string stream = test::encode({.margin = margin, .gate = gate}, text, beam);
        return (8.0 * static_cast<double>(stream.size()) - text.ideal_bits()) / kTokens;
      };
      fmt::print(" {:.3f} → {:.3f} |", excess(false), excess(true));
    }
    fmt::print("\n");
  }
}
