#include "codec/message/message_reading.hpp"

#include <algorithm>
#include <cassert>

#include "format/message.hpp"

namespace driftzip {

MessageReading::MessageReading(const MessageModel& model, std::string_view stream, int check_bits)
    : model_(model),
      stream_(stream),
      check_bits_(check_bits),
      coder_(make_decoder(MessageModel::kCoder, model.vocabulary.size(), stream)),
      cursor_(coder_->start()),
      context_(model.predictor.opening().begin(), model.predictor.opening().end()) {}

void MessageReading::read(Row row) {
  assert(!ended_);
  const Choice choice = coder_->decode(cursor_, row).items[0];
  cursor_ = choice.next;
  smallest_lead_ = std::min(smallest_lead_, choice.lead);
  if (choice.token == model_.predictor.end_token()) {
    ended_ = true;
    std::string bytes = model_.vocabulary.spell(tokens());
    if (ends_with_tail(stream_, cursor_.position, message_tail(bytes, check_bits_)))
      bytes_ = std::move(bytes);
    return;
  }
  context_.push_back(choice.token);
  ended_ = model_.vocabulary.piece(choice.token).empty() ||
           cursor_.position + check_bits_ > 8 * stream_.size() ||
           tokens().size() == model_.predictor.most_tokens();
}

}  // namespace driftzip
