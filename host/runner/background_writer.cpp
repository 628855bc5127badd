#include "runner/background_writer.hpp"

#include <algorithm>

namespace siadmm::runner {

BackgroundWriter::BackgroundWriter(Write write)
    : write_(std::move(write)), thread_([this] { write_until_closed(); }) {}

BackgroundWriter::~BackgroundWriter() {
  {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void BackgroundWriter::add(const std::filesystem::path& path, std::string bytes) {
  const std::scoped_lock lock(mutex_);
  const auto older = std::ranges::find(waiting_, path, &File::path);
  (older != waiting_.end() ? *older : waiting_.emplace_back()) = {path, std::move(bytes)};
  changed_.notify_one();
}

void BackgroundWriter::write_until_closed() {
  for (;;) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return closed_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    const File file = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    write_(file.path, file.bytes);
  }
}

}  // namespace siadmm::runner
