#pragma once

#include "codec/runtime.hpp"
#include "predict/message_predictor.hpp"

namespace driftzip {

/// What a context keeps from one message to the next. The engine's slots hold the opening text, so
/// the model reads that only once.
struct MessageModel {
  /// Made when first asked for, in an exact setup: a message cannot state a wider margin.
  static MessageModel& of(Runtime& runtime);

  MessageModel(LoadedModel model, std::string_view prime);

  static constexpr CoderSpec kCoder{.kind = Coder::kRace, .margin = 0.1, .gate = true};

  LoadedModel loaded;
  const Vocabulary& vocabulary;
  MessagePredictor predictor;
  Engine engine;
};

}  // namespace driftzip
