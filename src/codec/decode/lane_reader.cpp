#include "codec/decode/lane_reader.hpp"

namespace driftzip {

LaneReader::LaneReader(const Block& block, OpenPayload& payload, const Memory& memory,
                       const Vocabulary& vocabulary)
    : predictor_(block.settings, memory, vocabulary.size(), payload.parts.tokens,
                 payload.parts.streams.size()),
      rule_(block.settings.framing, vocabulary) {
  CoderSpec spec = block.settings.coder;
  spec.seed += payload.parts.salt;
  spec.gate = payload.parts.gate;
  Blend blend = payload.parts.mixed ? Blend{} : Blend::off();
  for (std::size_t lane = 0; lane < predictor_.lanes(); ++lane) {
    coders_.push_back(make_decoder(spec, vocabulary.size(), payload.parts.streams[lane]));
    const std::size_t count =
        predictor_.segment_at(lane, predictor_.lane_size(lane) - 1).number + 1;
    std::vector<Blend>& segments = blends_.emplace_back(count);
    // The encoder chose them, and so wrote them, last to first.
    for (auto segment = segments.rbegin(); segment != segments.rend(); ++segment) {
      if (payload.parts.mixed) blend = read_blend(blend, vocabulary.size(), payload.rest);
      *segment = blend;
    }
  }
}

Choices LaneReader::read(std::size_t lane, const Cursor& at, std::span<float> row) const {
  const std::span<const Token> tokens = predictor_.lane(lane).tokens();
  const auto& [biases, gains] = blends_[lane][predictor_.segment_at(lane, tokens.size()).number];
  if (!tokens.empty()) apply_biases(biases, tokens.back(), row);
  if (gains != Gains::off())
    mix(rule_.additions(predictor_.sources(lane, tokens.size()), row), gains, row);
  return coders_[lane]->decode(at, row);
}

}  // namespace driftzip
