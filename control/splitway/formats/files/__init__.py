"""From a user's file to text, rows, trees and dates, whatever the format holds."""
