#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "codec/message/message_model.hpp"

namespace driftzip {

/// One stream on its way back to a message's bytes. There is no repair: a search would try the
/// short check many times, and so defeat it.
class MessageReading {
 public:
  /// Borrows the model and the stream.
  MessageReading(const MessageModel& model, std::string_view stream, int check_bits);

  [[nodiscard]] std::span<const Token> context() const { return context_; }
  /// Those after the opening text.
  [[nodiscard]] std::span<const Token> tokens() const {
    return context().subspan(model_.predictor.opening().size());
  }

  /// Takes the shaped row for the context.
  void read(Row row);

  [[nodiscard]] bool ended() const { return ended_; }
  /// Nullopt unless it has ended and passed its check.
  [[nodiscard]] const std::optional<std::string>& bytes() const { return bytes_; }
  [[nodiscard]] float smallest_lead() const { return smallest_lead_; }

 private:
  const MessageModel& model_;
  std::string_view stream_;
  int check_bits_;
  std::unique_ptr<Decoder> coder_;
  Cursor cursor_;
  std::vector<Token> context_;
  float smallest_lead_ = std::numeric_limits<float>::infinity();
  bool ended_ = false;
  std::optional<std::string> bytes_;
};

}  // namespace driftzip
