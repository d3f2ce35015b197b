#include "coders/coder.hpp"

#include "coders/bitwise/bitwise.hpp"
#include "coders/bucket/bucket.hpp"
#include "coders/race/race.hpp"

namespace driftzip {

std::string_view coder_name(Coder kind) {
  constexpr std::array<std::string_view, 4> kNames = {"race", "bucket", "pmatic", "arithmetic"};
  return kNames.at(static_cast<std::size_t>(kind));
}

double max_margin(Coder kind) {
  // A token at the race's weight floor needs 24 + margin / ln 2 of the 32 bits that a step has.
  return kind == Coder::kRace ? 5 : 16;
}

std::unique_ptr<Encoder> make_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                      std::span<const Token> tokens, int beam) {
  if (spec.kind == Coder::kRace) return make_race_encoder(spec, tokens, beam);
  if (spec.kind == Coder::kBucket) return make_bucket_encoder(spec, vocabulary, tokens);
  return make_bitwise_encoder(spec, vocabulary, tokens);
}

std::unique_ptr<Decoder> make_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                      std::string_view stream) {
  if (spec.kind == Coder::kRace) return make_race_decoder(spec, vocabulary, stream);
  if (spec.kind == Coder::kBucket) return make_bucket_decoder(spec, vocabulary, stream);
  return make_bitwise_decoder(spec, vocabulary, stream);
}

}  // namespace driftzip
