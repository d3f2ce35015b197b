// A download is a series of attempts, each of which asks for the bytes that are still missing.
// They gather in a file that outlives the process. The ETag that they came with is kept beside
// them, so that bytes of two versions of a file are never joined. As in huggingface_hub, a busy
// server or a broken transfer is tried five more times, after waits that double from 1 to 8
// seconds.
#include "store/download.hpp"

#include <curl/curl.h>
#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <exception>
#include <fstream>
#include <optional>
#include <utility>

#include "base/cancellation.hpp"
#include "base/utf8.hpp"
#include "platform/environment.hpp"
#include "platform/file_lock.hpp"
#include "platform/files.hpp"
#include "store/cache.hpp"
#include "store/hub_reply.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

constexpr int kRetries = 5;
constexpr std::uint64_t kLongestBackoffSeconds = 8;
/// The hub counts requests over five minutes, so it never needs a longer wait.
constexpr std::uint64_t kLongestWaitSeconds = 300;

/// The bytes so far, and the version of the file that they are from.
class Remnant {
 public:
  explicit Remnant(const fs::path& path)
      : bytes_(path.string() + ".bytes.partial"), version_(path.string() + ".etag.partial") {}

  [[nodiscard]] const fs::path& path() const { return bytes_; }
  [[nodiscard]] std::string version() const { return first_word_in(version_); }
  [[nodiscard]] std::uint64_t size() const {
    std::error_code absent;
    const std::uint64_t size = fs::file_size(bytes_, absent);
    return absent ? 0 : size;
  }

  void restart(const std::string& version) const {
    discard();
    std::ofstream(version_) << version;
  }

  void discard() const {
    std::error_code ignored;
    fs::remove(bytes_, ignored);
    fs::remove(version_, ignored);
  }

 private:
  fs::path bytes_;
  fs::path version_;
};

/// A bundled libcurl looks for certificates where Debian keeps them. If they are not there, this
/// tries where Fedora, openSUSE and Alpine do, and last the copy that came with libcurl.
void find_certificates(CURL* curl) {
  const curl_version_info_data* const about = curl_version_info(CURLVERSION_NOW);
  std::error_code ignored;
  if (about->cainfo == nullptr || fs::exists(about->cainfo, ignored)) return;
  std::vector<fs::path> places = {"/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem",
                                  "/etc/ssl/cert.pem"};
  if (Dl_info library{}; dladdr(about, &library) != 0) {
    places.push_back(fs::path(library.dli_fname).replace_filename("certificates.pem"));
  }
  const auto found =
      std::ranges::find_if(places, [&](auto& at) { return fs::exists(at, ignored); });
  if (found != places.end()) curl_easy_setopt(curl, CURLOPT_CAINFO, found->c_str());
}

using Curl = std::unique_ptr<CURL, void (*)(CURL*)>;

/// A request for the file, with the user's certificates. `token` may be empty.
Curl new_request(const HubFile& file, const std::string& token) {
  Curl request(curl_easy_init(), curl_easy_cleanup);
  if (!request) throw Error(ErrorCode::kMissingModel, "libcurl did not start; check its setup");
  CURL* const curl = request.get();
  curl_easy_setopt(curl, CURLOPT_URL, url_of(file).c_str());
  curl_easy_setopt(curl, CURLOPT_USERAGENT, "driftzip");
  curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
  curl_easy_setopt(curl, CURLOPT_MAXREDIRS, 10L);
  curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  find_certificates(curl);
  for (const char* const name : {"SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"}) {
    const std::string bundle = environment(name);
    if (!bundle.empty()) curl_easy_setopt(curl, CURLOPT_CAINFO, bundle.c_str());
  }
  if (const std::string folder = environment("SSL_CERT_DIR"); !folder.empty()) {
    curl_easy_setopt(curl, CURLOPT_CAPATH, folder.c_str());
  }
  // libcurl keeps the token from any other host that a redirect leads to.
  if (!token.empty()) {
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token.c_str());
  }
  return request;
}

HubReply ask_for_headers(const HubFile& file, const std::string& token) {
  const Curl curl = new_request(file, token);
  HubReply reply;
  const curl_write_callback on_header = [](char* data, std::size_t /*one*/, std::size_t size,
                                           void* to) noexcept {
    static_cast<HubReply*>(to)->read_header({data, size});
    return size;
  };
  curl_easy_setopt(curl.get(), CURLOPT_NOBODY, 1L);
  curl_easy_setopt(curl.get(), CURLOPT_TIMEOUT, 10L);
  curl_easy_setopt(curl.get(), CURLOPT_HEADERFUNCTION, on_header);
  curl_easy_setopt(curl.get(), CURLOPT_HEADERDATA, &reply);
  curl_easy_perform(curl.get());
  return reply;
}

/// One request. libcurl calls back through C, so exceptions wait here until it returns.
class Attempt {
 public:
  enum class Outcome { kWhole, kBroken, kStale, kWebPage };

  Attempt(const HubFile& file, std::string token, const Remnant& remnant, const Options& options)
      : file_(file),
        token_(std::move(token)),
        remnant_(remnant),
        options_(options),
        offset_(remnant.size()) {}

  Outcome run() {
    const Curl curl = new_request(file_, token_);
    configure(curl.get());
    result_ = curl_easy_perform(curl.get());
    if (failure_) std::rethrow_exception(failure_);
    if (out_) out_->close();
    if (refusal_) return *refusal_;
    if (reply_.status == 416 && offset_ > 0) return Outcome::kStale;
    return result_ == CURLE_OK && out_ ? Outcome::kWhole : Outcome::kBroken;
  }

  [[nodiscard]] const HubReply& reply() const { return reply_; }
  [[nodiscard]] bool got_bytes() const { return out_.has_value(); }

  /// Whether another attempt may fare better. Without a network the first fails at once.
  [[nodiscard]] bool is_passing(bool first) const {
    if (reply_.status >= 400) return reply_.is_busy();
    if (result_ == CURLE_COULDNT_RESOLVE_HOST || result_ == CURLE_COULDNT_CONNECT ||
        result_ == CURLE_OPERATION_TIMEDOUT) {
      return !first || reply_.status != 0;
    }
    return got_bytes() || result_ == CURLE_PARTIAL_FILE || result_ == CURLE_GOT_NOTHING ||
           result_ == CURLE_RECV_ERROR || result_ == CURLE_SEND_ERROR;
  }

  [[nodiscard]] std::string reason() const {
    if (reply_.status >= 400) return fmt::format("the hub answered {}", reply_.status);
    if (result_ == CURLE_OK) return "the reply was empty";
    return detail_[0] != 0 ? detail_.data() : curl_easy_strerror(result_);
  }

 private:
  void configure(CURL* curl) {
    if (offset_ > 0) curl_easy_setopt(curl, CURLOPT_RANGE, fmt::format("{}-", offset_).c_str());
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, detail_.data());
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, 60L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, 300L);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    for (const CURLoption option : {CURLOPT_WRITEDATA, CURLOPT_HEADERDATA, CURLOPT_XFERINFODATA}) {
      curl_easy_setopt(curl, option, this);
    }
  }

  /// Decides from the start of the body whether it continues the remnant, replaces it or is no use.
  void begin_body(std::string_view start) {
    std::string version = file_.sha256.empty() ? reply_.announced_sha256 : file_.sha256;
    if (version.empty()) version = reply_.header("etag");
    const bool ranged = reply_.status == 206;
    if (reply_.is_web_page(start)) {
      refusal_ = Outcome::kWebPage;
    } else if (ranged &&
               (reply_.first_byte() != offset_ || (offset_ > 0 && version != remnant_.version()))) {
      refusal_ = Outcome::kStale;
    } else {
      if (!ranged) offset_ = 0;
      if (offset_ == 0) remnant_.restart(version);
      out_.emplace(remnant_.path(), NewFile::Mode::kAppend);
    }
  }

  template <class Work>
  bool guarded(const Work& work) noexcept {
    try {
      work();
    } catch (...) {
      failure_ = std::current_exception();
    }
    return !failure_ && !refusal_;
  }

  static std::size_t on_header(char* data, std::size_t /*one*/, std::size_t size, Attempt* self) {
    return self->guarded([&] { self->reply_.read_header({data, size}); }) ? size : 0;
  }

  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, Attempt* self) {
    const auto store = [&] {
      if (!self->out_) self->begin_body({data, size});
      if (self->out_) self->out_->write({data, size});
    };
    return self->guarded(store) ? size : 0;
  }

  static int on_progress(Attempt* self, curl_off_t total, curl_off_t done, curl_off_t /*unused*/,
                         curl_off_t /*unused*/) {
    const auto report = [&] {
      check_cancelled(self->options_);
      if (!self->options_.progress || !self->out_) return;
      self->options_.progress({Progress::Stage::kDownload, self->offset_ + done,
                               total > 0 ? self->offset_ + total : 0});
    };
    return self->guarded(report) ? 0 : 1;
  }

  const HubFile& file_;
  std::string token_;
  const Remnant& remnant_;
  const Options& options_;
  std::uint64_t offset_;
  HubReply reply_;
  std::optional<NewFile> out_;
  std::optional<Outcome> refusal_;
  std::exception_ptr failure_;
  CURLcode result_ = CURLE_OK;
  std::array<char, CURL_ERROR_SIZE> detail_{};
};

/// `rejected` says where the token is that the hub would not take, if there was one.
[[noreturn]] void give_up(const HubFile& file, std::string_view reason, std::uint64_t status = 0,
                          const std::string& rejected = {}) {
  std::string remedy = "check the name, the network and HF_ENDPOINT, then try again";
  if (status == 401 || status == 403) {
    remedy = rejected.empty() ? "check the name, and for a private or gated model "
                              : "the token in " + rejected +
                                    " was rejected for this model, and so was a request without "
                                    "it; check the name, and ";
    remedy += "set HF_TOKEN to a token that may read it, or run hf auth login";
  }
  const std::string message = fmt::format("cannot download the model from {}: {}; {}",
                                          printable(url_of(file)), printable(reason), remedy);
  if (status == 404) throw NotOnHub(ErrorCode::kMissingModel, message);
  throw Error(ErrorCode::kMissingModel, message);
}

/// Waits before the next attempt, or throws if there is to be none.
void back_off(const HubFile& file, const Attempt& attempt, int failures, bool first,
              const std::string& rejected, const Options& options) {
  const HubReply& reply = attempt.reply();
  // A transfer that was cut met no busy server, so it goes on at once.
  const std::uint64_t backoff =
      attempt.got_bytes() ? 0 : std::min(std::uint64_t{1} << failures, kLongestBackoffSeconds);
  const std::uint64_t seconds = reply.seconds_to_wait().value_or(backoff);
  if (!attempt.is_passing(first) || failures >= kRetries || seconds > kLongestWaitSeconds) {
    give_up(file, attempt.reason(), reply.status, rejected);
  }
  if (seconds > 0 && options.warning) {
    options.warning(fmt::format("{}; trying again in {} s", printable(attempt.reason()), seconds));
  }
  wait_for(std::chrono::seconds(seconds), options);
}

/// Once is enough for a process, however many files a model has.
void warn_of_rejected_token(const std::string& origin, const Options& options) {
  static std::atomic<bool> warned = false;
  if (warned.exchange(true)) return;
  warn(options, "the hub rejected the token in " + origin +
                    ", so the model was fetched without it; renew the token, or remove it");
}

/// Makes attempts until the remnant is the whole file, and returns the last reply.
HubReply complete(const HubFile& file, const Remnant& remnant, const Options& options) {
  std::uint64_t furthest = remnant.size();
  int failures = 0;
  HubToken token = hub_token();
  std::string rejected;
  for (bool first = true;; first = false) {
    Attempt attempt(file, token.secret, remnant, options);
    const Attempt::Outcome outcome = attempt.run();
    if (outcome == Attempt::Outcome::kWhole) {
      if (!rejected.empty()) warn_of_rejected_token(rejected, options);
      return attempt.reply();
    }
    // The hub refuses an expired token even for a model that anyone may read.
    if (attempt.reply().denies_access() && !token.secret.empty()) {
      rejected = std::exchange(token, {}).origin;
      continue;
    }
    if (outcome == Attempt::Outcome::kWebPage) {
      give_up(file, "the reply is an HTML page, perhaps from a proxy or a login portal");
    }
    if (remnant.size() > furthest) {
      furthest = remnant.size();
      failures = 0;
    }
    if (outcome == Attempt::Outcome::kBroken) {
      back_off(file, attempt, failures, first, rejected, options);
    } else {
      remnant.discard();
      if (failures >= kRetries) give_up(file, "the hub sends other bytes than were asked for");
    }
    ++failures;
  }
}

}  // namespace

std::string ask_for_commit(const HubFile& file) {
  if (offline_variable() != nullptr) return "";
  const std::string token = hub_token().secret;
  const HubReply reply = ask_for_headers(file, token);
  return reply.denies_access() && !token.empty() ? ask_for_headers(file, "").commit : reply.commit;
}

Downloaded download(const HubFile& file, const fs::path& path, const Options& options) {
  if (const char* const variable = offline_variable()) {
    throw Error(ErrorCode::kMissingModel,
                fmt::format("the model {} is not cached and {} is set; unset it, or "
                            "fetch the model beforehand with --pull",
                            file.repository, variable));
  }
  const Remnant remnant(path);
  if (remnant.version().empty()) remnant.discard();
  // An earlier run's bytes may have been damaged since, so a wrong hash earns them a fresh start.
  for (bool resumed = remnant.size() > 0;; resumed = false) {
    const HubReply reply = complete(file, remnant, options);
    const std::string& expected = file.sha256.empty() ? reply.announced_sha256 : file.sha256;
    const std::string sha256 = sha256_of_file(remnant.path(), options);
    const bool sound = expected.empty() || sha256 == expected;
    if (sound) rename_file(remnant.path(), path);
    remnant.discard();
    if (sound) return {sha256, reply.commit};
    if (!resumed) give_up(file, "what arrived is corrupt (its SHA-256 is wrong)");
  }
}

}  // namespace driftzip
