#include "store/hub_reply.hpp"

#include <algorithm>
#include <charconv>

#include "store/hub.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace {

std::optional<std::uint64_t> number_after(std::string_view text, std::string_view label) {
  const std::size_t at = text.find(label);
  std::uint64_t number = 0;
  if (at == std::string_view::npos ||
      std::from_chars(text.data() + at + label.size(), text.data() + text.size(), number).ec !=
          std::errc()) {
    return std::nullopt;
  }
  return number;
}

}  // namespace

void HubReply::read_header(std::string_view raw) {
  std::string line = ascii_lower(raw);
  std::erase_if(line, [](char c) { return c == '"' || c == '\r' || c == '\n'; });
  if (line.starts_with("http/")) {
    status = number_after(line, " ").value_or(0);
    headers.clear();
  }
  const std::size_t colon = line.find(':');
  const std::size_t start = line.find_first_not_of(": \t", colon);
  if (start == std::string::npos) return;
  headers[line.substr(0, colon)] = line.substr(start);
  if (is_sha256(header("x-linked-etag"))) announced_sha256 = header("x-linked-etag");
  const std::string named = header("x-repo-commit");
  if (is_plain_path(named) && named.find('/') == std::string::npos) commit = named;
}

std::string HubReply::header(const std::string& name) const {
  return headers.contains(name) ? headers.at(name) : "";
}

bool HubReply::is_busy() const {
  return status == 408 || status == 429 || status == 500 || (status >= 502 && status <= 504);
}

std::optional<std::uint64_t> HubReply::seconds_to_wait() const {
  const auto seconds = number_after(header("retry-after"), "");
  return seconds || status != 429 ? seconds : number_after(header("ratelimit"), "t=");
}

std::optional<std::uint64_t> HubReply::first_byte() const {
  return number_after(header("content-range"), "bytes ");
}

bool HubReply::is_web_page(std::string_view body) const {
  const std::size_t first = std::min(body.size(), body.find_first_not_of(" \t\r\n\xEF\xBB\xBF"));
  const std::string start = ascii_lower(body.substr(first, 9));
  return header("content-type").starts_with("text/html") ||
         (status == 200 && (start == "<!doctype" || start.starts_with("<html")));
}

}  // namespace driftzip
