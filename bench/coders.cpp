// Each coder alone, on one core, from logits to bits and back. The softmax is included.
#include <benchmark/benchmark.h>

#include "support/rows.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kVocabulary = 50'272;
constexpr std::size_t kTokens = 512;
/// Distinct rows: 13 MB, about what one slice of a real window holds.
constexpr std::size_t kRows = 64;

struct Input {
  std::vector<test::Logits> logits;
  std::vector<Token> tokens;
};

/// Power laws whose exponents give about the entropy of GPT-2 on prose.
const Input& input() {
  static const Input made = [] {
    test::Random random(1);
    Input result;
    for (std::size_t i = 0; i < kRows; ++i) {
      const double alpha = 1.1 + random.uniform();
      test::Logits& logits = result.logits.emplace_back(kVocabulary);
      for (std::size_t rank = 0; rank < kVocabulary; ++rank) {
        logits[(rank * 7919 + i) % kVocabulary] =
            static_cast<float>(-alpha * std::log(static_cast<double>(rank + 1)));
      }
    }
    for (std::size_t i = 0; i < kTokens; ++i) {
      result.tokens.push_back(test::sample(test::row_of(result.logits[i % kRows]), random));
    }
    return result;
  }();
  return made;
}

Row softmax_at(std::size_t i, std::vector<float>& row) {
  benchmark::DoNotOptimize(simd::softmax(input().logits[i % kRows], row));
  return row;
}

std::string encode_input(Coder kind) {
  std::vector<float> row(kVocabulary);
  const auto encoder = make_encoder({kind}, kVocabulary, input().tokens);
  for (std::size_t i = kTokens; i-- > 0;) {
    encoder->prepare(i, softmax_at(i, row));
    encoder->commit(i);
  }
  return encoder->finish().value_or("");
}

void report(benchmark::State& state, const std::string& stream) {
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(kTokens));
  state.counters["bits_per_token"] = 8.0 * static_cast<double>(stream.size()) / kTokens;
}

void encode(benchmark::State& state, Coder kind) {
  std::string stream = encode_input(kind);
  while (state.KeepRunning()) stream = encode_input(kind);
  report(state, stream);
}

void decode(benchmark::State& state, Coder kind) {
  const std::string stream = encode_input(kind);
  std::vector<float> row(kVocabulary);
  while (state.KeepRunning()) {
    const auto decoder = make_decoder({kind}, kVocabulary, stream);
    Cursor cursor = decoder->start();
    for (std::size_t i = 0; i < kTokens; ++i) {
      const Choice choice = decoder->decode(cursor, softmax_at(i, row)).items[0];
      if (choice.token != input().tokens[i]) return state.SkipWithError("wrong token");
      cursor = choice.next;
    }
  }
  report(state, stream);
}

void softmax(benchmark::State& state) {
  std::vector<float> row(kVocabulary);
  for (std::size_t i = 0; state.KeepRunning(); ++i) softmax_at(i, row);
  state.SetItemsProcessed(state.iterations());
}

BENCHMARK(softmax);
BENCHMARK_CAPTURE(encode, race, Coder::kRace);
BENCHMARK_CAPTURE(decode, race, Coder::kRace);
BENCHMARK_CAPTURE(encode, bucket, Coder::kBucket);
BENCHMARK_CAPTURE(decode, bucket, Coder::kBucket);
BENCHMARK_CAPTURE(encode, pmatic, Coder::kPmatic);
BENCHMARK_CAPTURE(decode, pmatic, Coder::kPmatic);
BENCHMARK_CAPTURE(encode, arithmetic, Coder::kArithmetic);
BENCHMARK_CAPTURE(decode, arithmetic, Coder::kArithmetic);

}  // namespace
}  // namespace driftzip

BENCHMARK_MAIN();
