#include "platform/file_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "base/cancellation.hpp"
#include "base/numbers.hpp"
#include "platform/atomic_file.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

constexpr std::chrono::milliseconds kPollInterval(50);
/// The holder of a claim touches it this often, and has died if it stays untouched for so long.
constexpr std::chrono::seconds kHeartbeat(2);
constexpr std::chrono::seconds kLongestSilence(90);

fs::path with_its_folder(const fs::path& path) {
  std::error_code ignored;
  fs::create_directories(path.parent_path(), ignored);
  return path;
}

/// The start of a claim's text, which goes on with its holder's process number.
std::string this_host() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return std::string(name.data()) + ":";
}

bool holder_has_exited(const std::string& holder) {
  const std::string host = this_host();
  if (!holder.starts_with(host)) return false;
  const std::optional<int> process = read_number<int>(std::string_view(holder).substr(host.size()));
  return process && *process > 0 && kill(*process, 0) != 0 && errno == ESRCH;
}

}  // namespace

/// A file whose existence is the lock. Nothing removes it when its holder is killed, so those who
/// wait do: at once if they can see that the process is gone, and otherwise when it falls silent.
class FileLock::Claim {
 public:
  Claim(fs::path path, const Options& options) : path_(std::move(path)) {
    std::error_code ignored;
    fs::file_time_type touched;
    // Silence is measured by our own waiting, since the holder's clock may differ from ours.
    std::chrono::milliseconds silence(0);
    while (!create()) {
      const fs::file_time_type seen = fs::last_write_time(path_, ignored);
      silence = std::exchange(touched, seen) == seen ? silence + kPollInterval : silence.zero();
      if ((silence > kLongestSilence || holder_has_exited(first_word_in(path_))) &&
          unlink(path_.c_str()) != 0 && errno != ENOENT) {
        throw_file_error("remove", path_);
      }
      wait_for(kPollInterval, options);
    }
    heart_ = std::thread([this] { beat(); });
  }

  ~Claim() {
    {
      const std::scoped_lock lock(mutex_);
      released_ = true;
    }
    wake_.notify_one();
    heart_.join();
    unlink(path_.c_str());
  }

 private:
  [[nodiscard]] bool create() const {
    const int fd = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0 && errno == EEXIST) return false;
    if (fd < 0) throw_file_error("create", path_);
    // Without its text, the claim still holds, and is only slower to be found dead.
    const std::string holder = this_host() + std::to_string(getpid());
    [[maybe_unused]] const ssize_t written = write(fd, holder.data(), holder.size());
    close(fd);
    return true;
  }

  void beat() {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, kHeartbeat, [&] { return released_; })) {
      utimensat(AT_FDCWD, path_.c_str(), nullptr, 0);
    }
  }

  fs::path path_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool released_ = false;
  std::thread heart_;
};

void wait_for(std::chrono::milliseconds time, const Options& options) {
  for (; time.count() > 0; time -= kPollInterval) {
    check_cancelled(options);
    std::this_thread::sleep_for(kPollInterval);
  }
}

FileLock::FileLock(const fs::path& path, const Options& options)
    : file_(with_its_folder(path).string() + ".lock", O_RDWR | O_CREAT) {
  while (flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
    // File systems say that they have no locks in many ways: ENOSYS, ENOLCK, EOPNOTSUPP, EINVAL.
    if (errno != EWOULDBLOCK && errno != EINTR) {
      claim_ = std::make_unique<Claim>(path.string() + ".claim.lock", options);
      return;
    }
    wait_for(kPollInterval, options);
  }
}

FileLock::~FileLock() = default;

void write_atomically(const fs::path& path, const std::function<void(const fs::path&)>& write) {
  // The lock makes this name ours, and a killed writer's leftovers are simply overwritten.
  const fs::path partial = path.string() + ".partial";
  AtomicFile file(partial);
  write(partial);
  const Descriptor written(partial, O_RDONLY);
  if (!flush_file(written.get())) throw_file_error("write", partial);
  if (!file.publish(path, AtomicFile::IfTaken::kReplace)) throw_file_error("create", path);
}

void create_once(const fs::path& path, const Options& options,
                 const std::function<void(const fs::path&)>& write) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return;
  const FileLock lock(path, options);
  if (!fs::exists(path, ignored)) write_atomically(path, write);
}

}  // namespace driftzip
