#include <algorithm>
#include <cmath>

#include "codec/message/message_codec.hpp"
#include "codec/message/message_reading.hpp"
#include "format/message.hpp"
#include "store/cache.hpp"

namespace driftzip {
namespace {

/// A message has few tokens, so it can afford a wide beam.
constexpr int kBeam = 8192;
/// Of the shortest streams, some look plain, and some have too many bits after the check.
constexpr std::size_t kStreamsTried = 256;
/// No text has this many bytes to a token, so a longer input is not even tokenized.
constexpr std::size_t kMostBytesPerToken = 16;

/// With the end token. Empty if the model cannot take the bytes.
std::vector<Token> tokens_of(const Options& options, const MessageModel& model,
                             std::string_view bytes) {
  const auto is_missing = [&](std::uint8_t byte) { return model.vocabulary.missing_bytes()[byte]; };
  if (std::ranges::any_of(bytes, is_missing)) return {};
  const std::size_t most = model.predictor.most_tokens();
  if (bytes.size() <= most * kMostBytesPerToken) {
    std::vector<Token> tokens = model.loaded.model->tokenize(bytes, kMessageTokenRules);
    tokens.push_back(model.predictor.end_token());
    if (tokens.size() <= most) return tokens;
  }
  warn(options, "the message has over " + std::to_string(most - 1) +
                    " tokens, too many for the model; leave out --message for a long text");
  return {};
}

std::span<const float> shaped_rows(Runtime& runtime, MessageModel& model,
                                   std::span<const Token> tokens) {
  const std::size_t vocabulary = model.vocabulary.size();
  std::vector<Token> context(model.predictor.opening().begin(), model.predictor.opening().end());
  context.insert(context.end(), tokens.begin(), tokens.end() - 1);
  const Engine::Request request{0, context, runtime.workspace.rows(tokens.size(), vocabulary)};
  const auto poll = [&](std::size_t /*rows*/) { runtime.progress.advance(0); };
  model.engine.evaluate({&request, 1}, {poll, runtime.models.filter});
  for (std::size_t i = 0; i < tokens.size(); ++i)
    model.predictor.shape(tokens.first(i), request.rows.subspan(i * vocabulary, vocabulary));
  return request.rows;
}

std::optional<std::string> modelled(Runtime& runtime, std::string_view bytes, int check_bits) {
  MessageModel& model = MessageModel::of(runtime);
  const std::vector<Token> tokens = tokens_of(runtime.options, model, bytes);
  if (tokens.empty()) return std::nullopt;
  const std::span<const float> rows = shaped_rows(runtime, model, tokens);
  const std::size_t vocabulary = model.vocabulary.size();
  for (std::string& stream :
       race::streams_with_tail(MessageModel::kCoder, tokens, rows, kBeam,
                               message_tail(bytes, check_bits), kStreamsTried)) {
    if (stream.empty() || is_plain_message(stream)) continue;
    MessageReading reading(model, stream, check_bits);
    for (std::size_t i = 0; i < tokens.size() && !reading.ended(); ++i)
      reading.read(rows.subspan(i * vocabulary, vocabulary));
    if (reading.bytes() != bytes) continue;
    runtime.statistics.tokens += tokens.size();
    return std::move(stream);
  }
  return std::nullopt;
}

}  // namespace

std::string encode_message(Runtime& runtime, std::string_view bytes) {
  const int check_bits = runtime.options.check.value_or(kDefaultCheckBits);
  std::string message = write_plain_message(bytes, check_bits);
  if (runtime.models.has_model()) {
    std::optional<std::string> stream = modelled(runtime, bytes, check_bits);
    if (stream && stream->size() < message.size()) message = std::move(*stream);
  }
  return message;
}

std::vector<MessageToken> cost_message(Runtime& runtime, std::string_view bytes) {
  MessageModel& model = MessageModel::of(runtime);
  const std::vector<Token> tokens = tokens_of(runtime.options, model, bytes);
  if (tokens.empty()) return {};
  const std::span<const float> rows = shaped_rows(runtime, model, tokens);
  std::vector<MessageToken> costs(tokens.size());
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (i + 1 < tokens.size()) costs[i].piece = model.vocabulary.piece(tokens[i]);
    costs[i].bits = -std::log2(rows[i * model.vocabulary.size() + tokens[i]]);
  }
  return costs;
}

}  // namespace driftzip
