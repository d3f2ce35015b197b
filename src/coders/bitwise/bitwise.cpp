// The two coders that spell a token's longform bit by bit with a range coder. Each bit's
// probability comes from a tree of sums over the row.
//
// The arithmetic coder uses that probability as it is, so the decoder must compute the very same
// float. PMATIC first snaps it to a grid: to the centre of its bin or, if it is close to an edge,
// to that edge. A helper bit tells the decoder which, and both sides then snap to the same value.
#include "coders/bitwise/bitwise.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <vector>

#include "coders/longform_table.hpp"
#include "coders/range_coder.hpp"

namespace driftzip {
namespace {

/// Added to δ, to cover the rounding of sums.
constexpr double kRoundingSlack = 1e-5;

/// The probability of each prefix of the longforms. Node 1 is the empty prefix; node n has the
/// children 2n and 2n + 1.
class PrefixTree {
 public:
  PrefixTree(const CoderSpec& spec, std::size_t vocabulary)
      : bits_(longform_bits(vocabulary)), longforms_(vocabulary), owners_(leaves(), kNoToken) {
    if (spec.kind == Coder::kPmatic) {
      longforms_ = shuffled_longforms(vocabulary, spec.seed);
    } else {
      std::iota(longforms_.begin(), longforms_.end(), 0);
    }
    for (Token token = 0; token < vocabulary; ++token) owners_[longforms_[token]] = token;
  }

  static constexpr Token kNoToken = UINT32_MAX;

  /// Goes from the root to a leaf. `choose(P(next bit is 1), bits still to come)` gives each bit.
  template <class Choose>
  Token descend(Row row, const Choose& choose) const {
    assert(row.size() == longforms_.size());
    thread_local std::vector<float> mass;
    mass.assign(2 * leaves(), 0);
    for (Token token = 0; token < row.size(); ++token) {
      mass[leaves() + longforms_[token]] = row[token];
    }
    for (std::size_t first = leaves() / 2; first > 0; first /= 2) {
      for (std::size_t node = first; node < 2 * first; ++node) {
        mass[node] = mass[2 * node] + mass[2 * node + 1];
      }
    }
    std::size_t node = 1;
    for (int left = bits_ - 1; left >= 0; --left) {
      if (mass[node] == 0) return kNoToken;
      node = 2 * node + choose(static_cast<double>(mass[2 * node + 1]) / mass[node], left);
    }
    return owners_[node - leaves()];
  }

  [[nodiscard]] std::uint32_t longform(Token token) const { return longforms_[token]; }

 private:
  [[nodiscard]] std::size_t leaves() const { return std::size_t{1} << bits_; }

  int bits_;
  std::vector<std::uint32_t> longforms_;
  std::vector<Token> owners_;
};

/// PMATIC's bins, each 2r wide. Drift moves a bit's probability by less than δ, so it stays in its
/// bin unless it lies within δ of an edge, and then that edge stays the nearest.
class Grid {
 public:
  /// r = sqrt(δ) makes a sure token cheapest. From δ = 1/8 on, r > 2δ leaves a single bin.
  explicit Grid(double margin)
      : delta_(margin / 4 + kRoundingSlack),
        bins_(delta_ >= 0.125 ? 1 : std::max(2.0, std::round(0.5 / std::sqrt(delta_)))) {}

  [[nodiscard]] bool has_edges() const { return bins_ > 1; }
  [[nodiscard]] Chance helper_chance() const { return to_chance(delta_ * 2 * bins_); }
  [[nodiscard]] bool near_edge(double p) const { return std::abs(p - edge(p)) <= delta_; }

  [[nodiscard]] double snap(double p, bool helper) const {
    return helper ? edge(p) : (std::min(std::floor(p * bins_), bins_ - 1) + 0.5) / bins_;
  }

 private:
  [[nodiscard]] double edge(double p) const {
    return std::clamp(std::round(p * bins_), 1.0, bins_ - 1) / bins_;
  }

  double delta_;
  double bins_;
};

std::optional<Grid> grid_of(const CoderSpec& spec) {
  return spec.kind == Coder::kPmatic ? std::optional(Grid(spec.margin)) : std::nullopt;
}

class BitwiseEncoder final : public Encoder {
 public:
  BitwiseEncoder(const CoderSpec& spec, std::size_t vocabulary, std::span<const Token> tokens)
      : tree_(spec, vocabulary), grid_(grid_of(spec)), tokens_(tokens), decisions_(tokens.size()) {}

  void prepare(std::size_t index, Row row) override {
    std::vector<Decision>& out = decisions_[index];
    tree_.descend(row, [&](double p, int left) {
      if (grid_) {
        const bool helper = grid_->has_edges() && grid_->near_edge(p);
        if (grid_->has_edges()) out.push_back({grid_->helper_chance(), helper});
        p = grid_->snap(p, helper);
      }
      out.push_back({to_chance(p), ((tree_.longform(tokens_[index]) >> left) & 1U) != 0});
      return out.back().bit;
    });
  }

  std::optional<std::string> finish() override {
    RangeEncoder encoder;
    for (const std::vector<Decision>& token : decisions_) {
      for (const Decision& decision : token) encoder.put(decision);
    }
    return encoder.finish();
  }

 private:
  PrefixTree tree_;
  std::optional<Grid> grid_;
  std::span<const Token> tokens_;
  std::vector<std::vector<Decision>> decisions_;
};

/// Its Cursor holds a RangeDecoder.
class BitwiseDecoder final : public Decoder {
 public:
  BitwiseDecoder(const CoderSpec& spec, std::size_t vocabulary, std::string_view stream)
      : tree_(spec, vocabulary), grid_(grid_of(spec)), stream_(stream) {}

  [[nodiscard]] Cursor start() const override { return cursor_of(RangeDecoder::start(stream_)); }

  [[nodiscard]] Choices decode(const Cursor& at, Row row) const override {
    RangeDecoder decoder{at.position, static_cast<std::uint32_t>(at.state),
                         static_cast<std::uint32_t>(at.extra)};
    const Token token = tree_.descend(row, [&](double p, int /*left*/) {
      if (grid_) {
        p = grid_->snap(p, grid_->has_edges() && decoder.get(stream_, grid_->helper_chance()));
      }
      return decoder.get(stream_, to_chance(p));
    });
    return token == PrefixTree::kNoToken ? Choices{} : Choices::only(token, cursor_of(decoder));
  }

 private:
  static Cursor cursor_of(const RangeDecoder& decoder) {
    return {decoder.position, decoder.code, decoder.range};
  }

  PrefixTree tree_;
  std::optional<Grid> grid_;
  std::string_view stream_;
};

}  // namespace

std::unique_ptr<Encoder> make_bitwise_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                              std::span<const Token> tokens) {
  return std::make_unique<BitwiseEncoder>(spec, vocabulary, tokens);
}

std::unique_ptr<Decoder> make_bitwise_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                              std::string_view stream) {
  return std::make_unique<BitwiseDecoder>(spec, vocabulary, stream);
}

}  // namespace driftzip
