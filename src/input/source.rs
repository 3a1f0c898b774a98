//! A buffer over a stream that cuts out records of bounded size and counts lines.

use std::io::{self, Read};

use super::stream::Stream;
use crate::Document;

const READ_BYTES: usize = 128 << 10;

/// How much of an input its format and layout are judged by.
pub(super) const SAMPLE_BYTES: usize = 64 << 10;

/// Finds the end of one record in bytes that arrive in pieces.
pub(super) trait Scanner {
    /// Takes the next piece, and returns how many of its bytes finish the record, if it ends here.
    fn feed(&mut self, piece: &[u8]) -> Option<usize>;
}

/// A line, without its line end.
pub(super) struct LineScanner;

impl Scanner for LineScanner {
    fn feed(&mut self, piece: &[u8]) -> Option<usize> {
        memchr::memchr2(b'\n', b'\r', piece)
    }
}

pub(super) struct Source<'a> {
    /// `None` once it has ended.
    stream: Option<Stream<'a>>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    line: u64,
    after_return: bool,
    /// The scanner of a refused record, whose rest is skipped only if reading goes on.
    unfinished: Option<Box<dyn Scanner + Send>>,
}

impl<'a> Source<'a> {
    pub(super) fn new(stream: Stream<'a>) -> Self {
        Source {
            stream: Some(stream),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            line: 1,
            after_return: false,
            unfinished: None,
        }
    }

    /// The line of the next unread byte. LF, CRLF and CR each end a line.
    pub(super) fn line(&self) -> u64 {
        self.line
    }

    pub(super) fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The unread bytes: at least `wanted` of them, unless the stream ends first.
    pub(super) fn peek(&mut self, wanted: usize) -> io::Result<&[u8]> {
        self.skip_unfinished()?;
        while self.buffered().len() < wanted && self.fill()? {}
        Ok(self.buffered())
    }

    /// The whole lines near the start of the unread bytes, or part of one long line.
    pub(super) fn sample(&mut self) -> io::Result<&[u8]> {
        let bytes = self.peek(SAMPLE_BYTES)?;
        let Some(sample) = bytes.get(..SAMPLE_BYTES) else { return Ok(bytes) };
        Ok(memchr::memrchr2(b'\n', b'\r', sample).map_or(sample, |end| &sample[..end]))
    }

    pub(super) fn consume(&mut self, length: usize) {
        let bytes = &self.buffer[self.start..self.start + length];
        let Some(&last) = bytes.last() else { return };
        self.line += count_line_ends(bytes) - u64::from(self.after_return && bytes[0] == b'\n');
        self.after_return = last == b'\r';
        self.start += length;
    }

    /// Skips the line end that comes next, and returns `false` if the stream ends instead.
    pub(super) fn skip_line_end(&mut self) -> io::Result<bool> {
        let length = match self.peek(2)? {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        self.consume(length);
        Ok(length > 0)
    }

    /// Skips line ends and byte-order marks (which joined files keep), and bytes that `is_filler`
    /// accepts. Returns the byte after them.
    pub(super) fn skip_filler(&mut self, is_filler: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
        loop {
            let bytes = self.peek(3)?;
            let filler = bytes.iter().take_while(|&&byte| matches!(byte, b'\n' | b'\r') || is_filler(byte));
            match (filler.count(), bytes) {
                (0, [0xef, 0xbb, 0xbf, ..]) => self.consume(3),
                (0, _) => return Ok(bytes.first().copied()),
                (length, _) => self.consume(length),
            }
        }
    }

    /// Buffers the next record and returns its length, or `None` if it is over the size limit, in
    /// which case it is dropped. The end of the stream ends a record.
    pub(super) fn frame(&mut self, mut scanner: impl Scanner + Send + 'static) -> io::Result<Option<usize>> {
        let mut scanned = 0;
        loop {
            if let Some(rest) = scanner.feed(&self.buffered()[scanned..]) {
                let length = scanned + rest;
                if length > Document::MAX_BYTES {
                    self.consume(length);
                    return Ok(None);
                }
                return Ok(Some(length));
            }
            scanned = self.buffered().len();
            if scanned > Document::MAX_BYTES {
                self.consume(scanned);
                self.skip_later(scanner);
                return Ok(None);
            }
            if !self.fill()? {
                return Ok(Some(scanned));
            }
        }
    }

    /// Drops the record that `scanner` finds, before anything else is read.
    pub(super) fn skip_later(&mut self, scanner: impl Scanner + Send + 'static) {
        self.unfinished = Some(Box::new(scanner));
    }

    fn skip_unfinished(&mut self) -> io::Result<()> {
        let Some(mut scanner) = self.unfinished.take() else { return Ok(()) };
        loop {
            let end = scanner.feed(self.buffered());
            self.consume(end.unwrap_or(self.buffered().len()));
            if end.is_some() || !self.fill()? {
                return Ok(());
            }
        }
    }

    /// Reads more, and returns whether there was any.
    fn fill(&mut self) -> io::Result<bool> {
        let Some(stream) = &mut self.stream else { return Ok(false) };
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() < self.end + READ_BYTES {
            self.buffer.resize(self.end + READ_BYTES, 0);
        }
        let read = loop {
            match stream.read(&mut self.buffer[self.end..self.end + READ_BYTES]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.end += read;
        if read == 0 {
            self.stream = None;
        }
        Ok(read > 0)
    }
}

pub(super) fn count_line_ends(bytes: &[u8]) -> u64 {
    let is_second_half = |at: usize| bytes[at] == b'\n' && at > 0 && bytes[at - 1] == b'\r';
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !is_second_half(at)).count() as u64
}
