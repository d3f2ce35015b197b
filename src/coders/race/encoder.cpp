#include <cassert>
#include <vector>

#include "base/hash.hpp"
#include "coders/race/beam_search.hpp"
#include "coders/race/race.hpp"
#include "coders/race/rivals.hpp"

namespace driftzip {
namespace {

/// Sorting a row's rivals can run on any thread. The search itself takes the tokens one by one.
class RaceEncoder final : public Encoder {
 public:
  RaceEncoder(const CoderSpec& spec, std::span<const Token> tokens, int beam, race::Tail tail = {})
      : tokens_(tokens),
        rivals_(tokens.size()),
        pending_(tokens.size()),
        search_(spec.margin, beam, spec.gate, tail) {
    std::uint64_t chain = fold(0, spec.seed);
    for (const Token token : tokens) {
      chains_.push_back(chain);
      chain = fold(chain, token);
    }
  }

  void prepare(std::size_t index, Row row) override {
    rivals_[index] = std::make_unique<race::Rivals>(row, tokens_[index]);
  }

  void commit(std::size_t first) override {
    while (pending_ > first) {
      --pending_;
      assert(rivals_[pending_] != nullptr);
      search_.extend(*rivals_[pending_], chains_[pending_]);
      rivals_[pending_].reset();
    }
  }

  std::optional<std::string> finish() override {
    assert(pending_ == 0);
    return search_.shortest_stream();
  }

  [[nodiscard]] const race::BeamSearch& search() const { return search_; }

 private:
  std::span<const Token> tokens_;
  std::vector<std::uint64_t> chains_;  ///< For each token, the hash of those before it.
  std::vector<std::unique_ptr<race::Rivals>> rivals_;
  std::size_t pending_;  ///< Tokens before this one are not coded yet.
  race::BeamSearch search_;
};

}  // namespace

std::unique_ptr<Encoder> make_race_encoder(const CoderSpec& spec, std::span<const Token> tokens,
                                           int beam) {
  return std::make_unique<RaceEncoder>(spec, tokens, beam);
}

std::vector<std::string> race::streams_with_tail(const CoderSpec& spec,
                                                 std::span<const Token> tokens,
                                                 std::span<const float> rows, int beam, Tail tail,
                                                 std::size_t most) {
  const std::size_t vocabulary = rows.size() / tokens.size();
  RaceEncoder encoder(spec, tokens, beam, tail);
  for (std::size_t i = tokens.size(); i-- > 0;) {
    encoder.prepare(i, rows.subspan(i * vocabulary, vocabulary));
    encoder.commit(i);
  }
  return encoder.search().whole_streams(most);
}

}  // namespace driftzip
