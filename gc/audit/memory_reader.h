#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace ftgc::detail {

// Reads this process's memory at addresses that are only guesses. The system makes the copies, so
// a bad address is a failure and no fault, and no sanitizer sees an access. Other threads may be
// writing meanwhile, and a page that was read before may be given again as it was then.
class MemoryReader {
 public:
  // False if some of it is not readable.
  bool read(std::uintptr_t address, void* copy, std::size_t bytes);

  // Zero if it is not readable.
  std::uintptr_t word_at(std::uintptr_t address) {
    std::uintptr_t word = 0;
    return read(address, &word, sizeof word) ? word : 0;
  }

  // Calls use(address, word) for each readable word in a range that starts at a multiple of 8.
  template <class Use>
  void for_each_word(std::uintptr_t start, std::uintptr_t end, Use use) {
    Words words;  // a copy, since `use` may read other pages
    while (start + kWord <= end) {
      const std::size_t count = std::min(end - start, kPageBytes - start % kPageBytes) / kWord;
      if (read(start, words.data(), count * kWord)) {
        for (std::size_t index = 0; index < count; ++index)
          use(start + index * kWord, words[index]);
      }
      start += count * kWord;
    }
  }

  static constexpr std::size_t kWord = sizeof(std::uintptr_t);

 private:
  static constexpr std::size_t kPageBytes = 4096;
  using Words = std::array<std::uintptr_t, kPageBytes / kWord>;
  struct Page {
    std::uintptr_t number = 0;
    bool is_readable = false;
    Words words;
  };

  const Page& page(std::uintptr_t number);

  std::vector<Page> pages_ = std::vector<Page>(509);
  // Not the id of the process, which names no memory once the main thread has ended.
  pid_t thread_ = gettid();
};

}  // namespace ftgc::detail
