// Checks the numbers in docs/race.md against the real coder.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <fstream>
#include <numbers>
#include <sstream>

#include "base/bits.hpp"
#include "coders/race/gate.hpp"
#include "coders/race/rules.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

void expect_on_page(const std::string& text) {
  std::ostringstream page;
  page << std::ifstream(TEST_TEXTS "/../../docs/race.md").rdbuf();
  EXPECT_NE(page.str().find(text), std::string::npos) << "docs/race.md should have:\n" << text;
}

constexpr std::array kWords = {"the", "cat", "sat", "down"};
constexpr std::array<std::array<float, 4>, 3> kRows = {
    {{0.6F, 0.2F, 0.1F, 0.1F}, {0.05F, 0.25F, 0.1F, 0.6F}, {0.05F, 0.05F, 0.2F, 0.7F}}};
constexpr std::array<Token, 3> kTokens = {0, 1, 2};
constexpr std::uint32_t kSeed = 286;

/// One race as the page's table shows it, worked out from the rules for every token.
std::string table_rows(std::size_t step, std::uint64_t chain, std::uint64_t stack) {
  const race::Longforms longforms{race::key_of(chain, static_cast<std::uint32_t>(stack)), 2};
  std::string rows;
  for (Token token = 0; token < kWords.size(); ++token) {
    const auto distance = static_cast<std::uint32_t>(stack >> 32) ^ longforms.of(token);
    const double time = race::time_over(distance);
    const char* const bold = token == kTokens[step] ? "**" : "";
    rows += fmt::format("| {} | {}{}{} | {} | `{:08b}` | `{:08b}` | {:.3f} | {}{:.2f}{} |\n",
                        token == 0 ? fmt::format("`{:08b}`", stack >> 56) : "", bold, kWords[token],
                        bold, kRows[step][token], longforms.of(token) >> 24, distance >> 24, time,
                        bold, time / kRows[step][token], bold);
  }
  return rows;
}

TEST(RacePage, TheWorkedExampleIsWhatTheCoderDoes) {
  const CoderSpec spec{Coder::kRace, 0.25, kSeed};
  const auto encoder = make_encoder(spec, kWords.size(), kTokens);
  for (std::size_t step = 0; step < kRows.size(); ++step) encoder->prepare(step, kRows[step]);
  encoder->commit(0);
  const std::string stream = encoder->finish().value_or("");
  ASSERT_EQ(stream.size(), 1U);
  expect_on_page(
      fmt::format("seed {}, the encoder writes one byte: `{:08b}`", kSeed, byte_at(stream, 0)));

  const auto decoder = make_decoder(spec, kWords.size(), stream);
  Cursor at = decoder->start();
  for (std::size_t step = 0; step < kRows.size(); ++step) {
    const Choice choice = decoder->decode(at, kRows[step]).items[0];
    ASSERT_EQ(choice.token, kTokens[step]);
    ASSERT_EQ(choice.next.extra, 0U) << "the page shows no pushed zeros";
    expect_on_page(table_rows(step, at.state, peek64(stream, at.position)));
    expect_on_page(fmt::format("*{}* leads by {:.2f} nats and pops {}", kWords[choice.token],
                               choice.lead, choice.next.position - at.position));
    at = choice.next;
  }
}

TEST(RacePage, WinsAndPopsOnRandomStreamsFollowTheFormulas) {
  constexpr int kStreams = 40'000;
  constexpr double kMargin = 0.25;
  // No two tokens share a slot, so distances are independent only while few slots carry weight.
  constexpr Token kToken = 77;
  std::vector<float> row(4096, 1e-12F);
  row[kToken] = 0.25F;
  row[1234] = 0.5F;
  row[2500] = row[4001] = 0.125F;
  Random random(8);
  double wins = 0;
  double clear_wins = 0;
  double pops = 0;
  for (int i = 0; i < kStreams; ++i) {
    BitWriter stream;
    stream.put(random.next(), 64);
    const auto decoder = make_decoder({}, row.size(), stream.bytes());
    const Choice choice = decoder->decode(decoder->start(), row).items[0];
    if (choice.token != kToken) continue;
    ++wins;
    clear_wins += static_cast<double>(choice.lead >= kMargin);
    pops += static_cast<double>(choice.next.position) - static_cast<double>(choice.next.extra);
  }
  EXPECT_NEAR(wins / kStreams, 0.25, 0.01);
  EXPECT_NEAR(clear_wins / kStreams, 0.25 / (0.25 + 0.75 * std::exp(kMargin)), 0.01);
  const double balanced = 0.5 + std::numbers::egamma / std::numbers::ln2;
  EXPECT_NEAR(pops / wins, 2 + balanced - race::kPopOffset, 0.05);
  expect_on_page(fmt::format("1/2 + γ / ln 2 = {:.3f}", balanced));
}

/// Bits per token that a beam without limit loses with this offset in the table of pops.
double loss_with_offset(double offset) {
  constexpr double kIdealBits = 12;
  double speed = 0;
  for (int thousandths = 500; thousandths < 1500; ++thousandths) {
    const double s = thousandths / 1000.0;
    double children = 0;
    for (int k = 0; k < 60; ++k) {
      const double time = std::exp2(kIdealBits - k - offset);
      const double chance = std::exp2(-kIdealBits) * (std::exp(-time) - std::exp(-2 * time));
      children += std::exp2(k * (1 - s)) * chance;
    }
    speed = std::max(speed, -std::log2(children) / s);
  }
  return speed - kIdealBits;
}

TEST(RacePage, TheTableOfOffsetsFollowsFromItsFormula) {
  std::string row = "| Bits lost per token |";
  for (const double offset : {1.0, 1.1, race::kPopOffset, 1.333, 1.5, 1.7}) {
    row += fmt::format(" {:.3f} |", std::abs(loss_with_offset(offset)));
  }
  expect_on_page("| Offset `c` | 1 | 1.1 | 1.2 | 1.333 | 1.5 | 1.7 |");
  expect_on_page(row);
}

TEST(RacePage, TheGateExamplesFollowItsRules) {
  for (const auto& [probability, time] :
       {std::pair{0.99, 2.0}, {0.99, 0.05}, {0.5, 0.3}, {0.001, 0.001}, {0.001, 0.00001}}) {
    const auto distance = static_cast<std::uint32_t>(-std::expm1(-time) * 0x1p32);
    const bool early = race::earliness(probability, distance, 0.1) > 0;
    expect_on_page(fmt::format("| `p = {}` | {:.2f} | {} | {} | {} | {} |", probability,
                               -std::log2(probability), time, race::pop_count(distance),
                               early ? "yes" : "no", race::gated_pop_count(distance, early)));
  }
}

}  // namespace
}  // namespace driftzip::test
