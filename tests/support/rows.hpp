// Made-up logits, and round trips on them with drift.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <vector>

#include "base/hash.hpp"
#include "base/simd.hpp"
#include "coders/coder.hpp"

namespace driftzip::test {

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() { return mix64(state_ += kGolden); }
  std::size_t below(std::size_t bound) { return next() % bound; }
  double uniform() { return (static_cast<double>(next() >> 11) + 0.5) * 0x1p-53; }

 private:
  std::uint64_t state_;
};

using Logits = std::vector<float>;

inline std::vector<float> row_of(const Logits& logits) {
  std::vector<float> row(logits.size());
  if (!simd::softmax(logits, row)) throw std::logic_error("the logits are not numbers");
  return row;
}

enum class Shape { kFlat, kPeaked, kTied, kPowerLaw, kWild };
inline constexpr std::array kShapes = {Shape::kFlat, Shape::kPeaked, Shape::kTied, Shape::kPowerLaw,
                                       Shape::kWild};

inline Logits make_logits(Shape shape, std::size_t size, Random& random) {
  Logits logits(size);
  for (float& logit : logits) {
    const double u = random.uniform();
    if (shape == Shape::kPeaked) logit = static_cast<float>(u);
    // Ties that lie on the edges of the paper's buckets, as far as the total allows.
    if (shape == Shape::kTied) logit = static_cast<float>(std::floor(3 * u) * -std::log(8));
    if (shape == Shape::kPowerLaw) logit = static_cast<float>(-1.5 * std::log(u));
    if (shape == Shape::kWild) logit = static_cast<float>(-100 * u);
  }
  if (shape == Shape::kPeaked) logits[random.below(size)] = 20;
  return logits;
}

inline Token sample(Row row, Random& random) {
  double left = random.uniform();
  Token token = 0;
  while (token + 1 < row.size() && (left -= row[token]) > 0) ++token;
  return token;
}

struct Message {
  std::vector<Logits> logits;
  std::vector<Token> tokens;

  [[nodiscard]] double ideal_bits() const {
    double bits = 0;
    for (std::size_t i = 0; i < tokens.size(); ++i) bits -= std::log2(row_of(logits[i])[tokens[i]]);
    return bits;
  }
};

/// One token in `surprises` ignores its probability, so that the least likely get coded too.
inline Message make_message(Shape shape, std::size_t vocabulary, std::size_t length, Random& random,
                            std::size_t surprises = 8) {
  Message message;
  for (std::size_t i = 0; i < length; ++i) {
    const Logits& logits = message.logits.emplace_back(make_logits(shape, vocabulary, random));
    message.tokens.push_back(random.below(surprises) == 0 ? random.below(vocabulary)
                                                          : sample(row_of(logits), random));
  }
  return message;
}

/// Rows like a language model's: a tail that follows Zipf's law, and one favourite whose log odds
/// lie within 4 of `confidence`. About -1 is like prose, and 6 like a log.
inline Message make_text(double confidence, std::size_t vocabulary, std::size_t length,
                         Random& random) {
  Logits ranked(vocabulary);
  double tail = 0;
  for (std::size_t rank = 1; rank < vocabulary; ++rank) {
    ranked[rank] = static_cast<float>(-1.2 * std::log(rank));
    tail += std::exp(ranked[rank]);
  }
  Message message;
  for (std::size_t i = 0; i < length; ++i) {
    ranked[0] = static_cast<float>(std::log(tail) + confidence + 8 * (random.uniform() - 0.5));
    Logits& logits = message.logits.emplace_back(ranked);
    std::rotate(logits.begin(),
                logits.begin() + static_cast<std::ptrdiff_t>(random.below(vocabulary)),
                logits.end());
    message.tokens.push_back(sample(row_of(logits), random));
  }
  return message;
}

inline std::string encode(const CoderSpec& spec, const Message& message, int beam = 64) {
  const auto encoder = make_encoder(spec, message.logits[0].size(), message.tokens, beam);
  for (std::size_t i = message.tokens.size(); i-- > 0;) {
    const std::vector<float> row = row_of(message.logits[i]);
    encoder->prepare(i, row);
    encoder->commit(i);
  }
  const std::optional<std::string> stream = encoder->finish();
  if (!stream) throw std::logic_error("the encoder found no stream");
  return *stream;
}

/// Changes the decoder's logits, knowing the true token.
using Attack = std::function<void(Logits&, Token)>;

/// The worst that a spread allows: every rival gains all of it on the true token.
inline Attack against_truth(double spread) {
  return [spread](Logits& logits, Token truth) { logits[truth] -= static_cast<float>(spread); };
}

/// Each logit goes to one end of the spread or the other.
inline Attack scattered(double spread, Random& random) {
  return [spread, &random](Logits& logits, Token /*truth*/) {
    for (float& logit : logits) logit += static_cast<float>(random.below(2) == 0 ? 0 : spread);
  };
}

/// Whether every token decodes.
inline bool survives(const CoderSpec& spec, const Message& message, const std::string& stream,
                     const Attack& attack) {
  const auto decoder = make_decoder(spec, message.logits[0].size(), stream);
  Cursor cursor = decoder->start();
  for (std::size_t i = 0; i < message.tokens.size(); ++i) {
    Logits logits = message.logits[i];
    attack(logits, message.tokens[i]);
    const Choices choices = decoder->decode(cursor, row_of(logits));
    if (choices.count == 0 || choices.items[0].token != message.tokens[i]) return false;
    cursor = choices.items[0].next;
  }
  return true;
}

}  // namespace driftzip::test
