#include "codec/message/message_stream.hpp"

#include <fmt/core.h>

#include <utility>

#include "base/failure.hpp"
#include "codec/message/message_codec.hpp"
#include "format/base64.hpp"
#include "store/cache.hpp"

namespace driftzip {
namespace {

/// Nullopt if the text is not base64. A mail program may have quoted it.
std::optional<std::string> from_base64(std::string_view quoted) {
  std::string text(quoted);
  std::erase(text, '>');
  Base64Decoder decoder;
  std::string bytes = decoder.feed(text);
  if (decoder.stopped()) return std::nullopt;
  return bytes;
}

Error failure_of(const std::optional<std::string>& message) {
  if (!message) {
    return {ErrorCode::kDamaged,
            "the message has a character that is not base64; have it sent again"};
  }
  if (message->empty()) {
    return {ErrorCode::kTruncated, "the message is truncated: it has no bytes; have it sent again"};
  }
  return {ErrorCode::kDamaged,
          "the message fails its check: it is damaged, or the sender's --check, --prime, --model "
          "or --base64 differ; compare those, or have it sent again"};
}

void check_room(const Options& options, std::uint64_t bytes) {
  if (bytes <= options.max_output) return;
  throw Error(ErrorCode::kLimit,
              fmt::format("the output would pass the limit of {} bytes; raise --max-output if you "
                          "trust the sender",
                          options.max_output));
}

}  // namespace

std::vector<Outcome> decompress_messages(Runtime& runtime,
                                         std::span<const std::string_view> inputs) {
  const bool as_text = runtime.options.base64 || runtime.options.lines;
  std::vector<std::optional<std::string>> messages(inputs.size());
  std::vector<std::string_view> views(inputs.size());
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    messages[i] = as_text ? from_base64(inputs[i]) : std::string(inputs[i]);
    if (const auto& message = messages[i]) views[i] = *message;
  }
  std::vector<Outcome> outcomes(inputs.size());
  std::vector<std::optional<std::string>> results = decode_messages(runtime, views);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    Failure failure;
    failure.attempt([&, &result = results[i]] {
      if (!result) throw failure_of(messages[i]);
      check_room(runtime.options, result->size());
      outcomes[i].sound_bytes = result->size();
      outcomes[i].bytes = std::move(*result);
    });
    outcomes[i].error = failure.as_error();
  }
  return outcomes;
}

MessageStream::MessageStream(Runtime& runtime, Stream::Direction direction, Stream::Sink sink)
    : runtime_(runtime),
      compressing_(direction == Stream::Direction::kCompress),
      sink_(std::move(sink)) {
  // A wrong name shows now, and not at the first message.
  if (compressing_) static_cast<void>(runtime.models.has_model());
}

void MessageStream::write(std::string_view bytes) {
  for (std::size_t end = 0;
       runtime_.options.lines && (end = bytes.find('\n')) != std::string_view::npos;) {
    take_line(std::exchange(held_, {}).append(bytes.substr(0, end)));
    bytes.remove_prefix(end + 1);
  }
  held_ += bytes;
}

void MessageStream::take_line(std::string_view line) {
  ++lines_;
  emit(compressing_ ? to_base64(encode_message(runtime_, line), true) + '\n' : decode_line(line));
  runtime_.progress.advance(static_cast<double>(line.size() + 1));
}

/// With its line end. Empty for a line that is blank or bad.
std::string MessageStream::decode_line(std::string_view line) {
  if (line.find_first_not_of(" \t\r") == std::string_view::npos) return {};
  Outcome outcome = std::move(decompress_messages(runtime_, {&line, 1})[0]);
  if (!outcome.bytes.ends_with('\n')) outcome.bytes += '\n';
  if (!outcome.error && outcome.bytes.find('\n') + 1 == outcome.bytes.size()) return outcome.bytes;
  if (bad_lines_++ == 0) first_bad_line_ = lines_;
  warn(runtime_.options,
       fmt::format("line {} is left out: {}", lines_,
                   outcome.error ? outcome.error->what()
                                 : "the message has several lines; decode it without --lines"));
  return {};
}

void MessageStream::emit(std::string_view bytes) {
  if (!compressing_) check_room(runtime_.options, emitted_ += bytes.size());
  if (!bytes.empty()) sink_(bytes);
}

void MessageStream::finish() {
  if (runtime_.options.lines) {
    if (!held_.empty()) take_line(held_);
    if (bad_lines_ == 0) return;
    throw Error(ErrorCode::kDamaged,
                fmt::format("{} of {} lines did not decode, from line {} on; have those sent again",
                            bad_lines_, lines_, first_bad_line_));
  }
  const std::string_view input = held_;
  if (compressing_) {
    const std::string message = encode_message(runtime_, input);
    emit(runtime_.options.base64 ? to_base64(message, true) + '\n' : message);
  } else {
    const Outcome outcome = std::move(decompress_messages(runtime_, {&input, 1})[0]);
    if (outcome.error) throw Error(*outcome.error);
    emit(outcome.bytes);
  }
  runtime_.progress.advance(static_cast<double>(input.size()));
}

}  // namespace driftzip
